"""Polyhedra with both descriptions: conversion, measures and operations, on top of pruning."""
