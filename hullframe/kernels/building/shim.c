/* Makes a Python function of each compiled entry point. It takes one tuple of arguments, checks
 * them against the entry's format (see formats.py), and runs the entry without the GIL.
 *
 * Python's functions are declared here, since many systems lack Python.h. All are in the stable ABI
 * of 3.11. No header but the compiler's own is needed. */

#include <stddef.h>
#include <stdint.h>

typedef struct Object Object;
typedef struct {
    const char *name;
    Object *(*function)(Object *self, Object *argument);
    int flags;
    const char *doc;
} MethodDef;
enum { METH_O = 8, Py_EQ = 2 };

extern Object *PyExc_TypeError;
Object *PyBool_FromLong(long), *PyCFunction_NewEx(MethodDef *, Object *, Object *);
Object *PyErr_Format(Object *, const char *, ...), *PyErr_NoMemory(void), *PyErr_Occurred(void);
Object *PyFloat_FromDouble(double), *PyLong_FromLongLong(long long), *PyNumber_Long(Object *);
Object *PyTuple_GetItem(Object *, ptrdiff_t), *PyTuple_New(ptrdiff_t);
Object *Py_BuildValue(const char *, ...), *PyObject_CallFunction(Object *, const char *, ...);
double PyFloat_AsDouble(Object *);
long long PyLong_AsLongLong(Object *);
ptrdiff_t PyTuple_Size(Object *);
int PyObject_IsInstance(Object *, Object *), PyObject_IsTrue(Object *);
int PyObject_RichCompareBool(Object *, Object *, int);
int PyTuple_SetItem(Object *, ptrdiff_t, Object *);
void *PyEval_SaveThread(void), PyEval_RestoreThread(void *), Py_DecRef(Object *);

/* What follows the object header in an ndarray. NumPy's own macros fix this layout in its ABI. */
typedef struct {
    void *data;
    int dimension_count;
    ptrdiff_t *shape, *strides;
    Object *base, *dtype;
    int flags;
} ArrayFields;
enum { C_CONTIGUOUS = 1 };

typedef union {
    int64_t integer;
    double real;
    void *address;
} Word;

/* Numba's calling convention. The only exception that kernels raise is running out of memory. */
typedef int Code(void **result, void **exception, Word *words);
enum { RETURNED = 0, RETURNED_NONE = -2 };
enum { LEVELS = 2 };

typedef struct {
    const char *name, *arguments, *results, *sources;
    int word_count;
    Code *variants[LEVELS]; /* by processor level */
} Entry;

#include "entries.h" /* written by the build: `static const Entry entries[]` */

enum { ENTRY_COUNT = sizeof entries / sizeof *entries };

static Object *array_type, *dtypes[128];
static ptrdiff_t header_size;

static int read_array(Object *value, Object *dtype, Word *word, const char *name) {
    if (PyObject_IsInstance(value, array_type) == 1) {
        ArrayFields *array = (ArrayFields *)((char *)value + header_size);
        word->address = array->data;
        if (array->flags & C_CONTIGUOUS && PyObject_RichCompareBool(array->dtype, dtype, Py_EQ) == 1)
            return 1;
    }
    PyErr_Format(PyExc_TypeError, "%s needs a contiguous array of %S", name, dtype);
    return 0;
}

static int read_number(Object *value, char letter, Word *word) {
    if (letter == 'f')
        return (word->real = PyFloat_AsDouble(value)) != -1 || !PyErr_Occurred();
    if (letter == 'b')
        return (word->integer = PyObject_IsTrue(value)) >= 0;
    Object *whole = PyNumber_Long(value);
    if (!whole)
        return 0;
    word->integer = PyLong_AsLongLong(whole);
    Py_DecRef(whole);
    return word->integer != -1 || !PyErr_Occurred();
}

/* Writes a value as words, and moves both cursors past it. Returns 0 with an exception set. */
static int read_value(Object *value, const char **format, Word **words, const char *name) {
    char letter = *(*format)++;
    if (letter == '*')
        return read_array(value, dtypes[(int)*(*format)++], (*words)++, name);
    if (letter != '(')
        return read_number(value, letter, (*words)++);
    ptrdiff_t size = PyTuple_Size(value), index = 0;
    while (index < size && **format != ')')
        if (!read_value(PyTuple_GetItem(value, index++), format, words, name))
            return 0;
    if (index == size && *(*format)++ == ')')
        return 1;
    PyErr_Format(PyExc_TypeError, "%s needs a tuple with one value for each field", name);
    return 0;
}

static Object *result_of(const char *format, const Word *words) {
    switch (*format) {
    case 'i': return PyLong_FromLongLong(words->integer);
    case 'f': return PyFloat_FromDouble(words->real);
    case 'b': return PyBool_FromLong(words->integer);
    case '(': break;
    default: return Py_BuildValue("");
    }
    ptrdiff_t size = 0;
    while (format[size + 1] != ')')
        size++;
    Object *tuple = PyTuple_New(size);
    for (ptrdiff_t index = 0; tuple && index < size; index++) {
        Object *item = result_of(format + index + 1, words + index);
        if (!item || PyTuple_SetItem(tuple, index, item)) {
            Py_DecRef(tuple);
            return NULL;
        }
    }
    return tuple;
}

/* The caller's tuple keeps every array alive until this returns. */
static Object *call(Object *number, Object *arguments) {
    long long index = PyLong_AsLongLong(number), level = index % LEVELS;
    const Entry *entry = entries + index / LEVELS;
    const char *format = entry->arguments;
    Word words[entry->word_count], *cursor = words;
    if (!read_value(arguments, &format, &cursor, entry->name))
        return NULL;
    void *unused[2], *thread = PyEval_SaveThread();
    int status = entry->variants[level](unused, unused + 1, words);
    PyEval_RestoreThread(thread);
    if (status != RETURNED && status != RETURNED_NONE)
        return PyErr_NoMemory();
    return result_of(entry->results, words);
}

#ifdef __x86_64__
#include <cpuid.h>

#define HAS_ALL(bits, wanted) (((bits) & (wanted)) == (wanted))

/* 1 for x86-64-v3, else 0. */
int processor_level(void) {
    unsigned a, b, d, basic = 0, extended = 0, structured = 0, saved_state;
    __get_cpuid(1, &a, &b, &basic, &d);
    __get_cpuid(0x80000001, &a, &b, &extended, &d);
    __get_cpuid_count(7, 0, &a, &structured, &b, &d);
    if (!HAS_ALL(basic, bit_OSXSAVE | bit_AVX | bit_FMA | bit_F16C | bit_MOVBE | bit_POPCNT) ||
        !HAS_ALL(extended, bit_LZCNT) || !HAS_ALL(structured, bit_AVX2 | bit_BMI | bit_BMI2))
        return 0;
    /* The system must also save the wide registers when it switches threads. */
    __asm__ volatile("xgetbv" : "=a"(saved_state), "=d"(d) : "c"(0));
    return HAS_ALL(saved_state, 6);
}
#else
int processor_level(void) { return 0; }
#endif

/* Returns a tuple with (name, sources, function) for each entry. */
Object *load_entries(int level, int object_size, Object *ndarray, Object *dtype) {
    static MethodDef method = {"kernel", call, METH_O, NULL};
    header_size = object_size, array_type = ndarray;
    for (const char *letter = "?bBhHiIlLqQfd"; *letter; letter++)
        if (!(dtypes[(int)*letter] = PyObject_CallFunction(dtype, "C", *letter)))
            return NULL;
    Object *table = PyTuple_New(ENTRY_COUNT);
    for (int index = 0; table && index < ENTRY_COUNT; index++) {
        Object *number = PyLong_FromLongLong(index * LEVELS + level);
        Object *function = number ? PyCFunction_NewEx(&method, number, NULL) : NULL;
        Object *row = Py_BuildValue("ssN", entries[index].name, entries[index].sources, function);
        Py_DecRef(number);
        if (!row || PyTuple_SetItem(table, index, row)) {
            Py_DecRef(table);
            return NULL;
        }
    }
    return table;
}
