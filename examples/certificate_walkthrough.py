"""Walk through one certificate of each kind, reading nothing but signs.

The system is a triangle, x3 >= 0, x4 >= 0 and x0 = 2 - x3 - x4 >= 0, with two more constraints:
x1 = 2 - x3 touches one corner, and x2 = 5 - x3 - 2 x4 stays clear of the triangle.
"""

from hullframe.core import Certificate, Dictionary, certify, detect_redundancy


def show(dictionary: Dictionary, certificate: Certificate) -> None:
    print(dictionary.with_nonbasis(certificate.nonbasis).format(signs=True))
    print(certificate)
    print("The signs check:", certificate.check(dictionary))


def main() -> None:
    dictionary = Dictionary(b=[2, 2, 5], A=[[1, 1], [1, 0], [1, 2]])
    print("Each row gives a basic variable in terms of the constant g and the nonbasic ones:")
    print(dictionary)

    print("\n1. Is x2 redundant? Its row has negative entries, so this dictionary does not say.")
    print("A pivot on row 0 and column 4 moves to the corner where x0 = x3 = 0:")
    print(dictionary.pivot(0, 4))
    print("Now x2 = 1 + x3 + 2 x0, which is positive whenever x3 and x0 are nonnegative.")
    print("The numbers played no part in that. certify finds this dictionary from signs:")
    show(dictionary, certify(dictionary, 2))

    print("\n2. Is x0 needed? Try the corner where x0 = x4 = 0:")
    guess = Certificate(0, redundant=False, nonbasis=frozenset({0, 4}))
    print(dictionary.with_nonbasis(guess.nonbasis).format(signs=True))
    print("x1 is zero here too, and would turn negative together with x0.")
    print("The signs check:", guess.check(dictionary))
    print("certify finds a dictionary in which x0 can fall alone:")
    show(dictionary, certify(dictionary, 0))

    print("\n3. All variables at once:")
    detection = detect_redundancy(dictionary)
    print("kept:", detection.kept)
    print("weakly redundant:", detection.weakly_redundant)
    print("strongly redundant:", detection.strongly_redundant)


if __name__ == "__main__":
    main()
