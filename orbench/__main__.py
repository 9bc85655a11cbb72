import sys
from pathlib import Path

if __name__ == "__main__":
    # `python -m` searches the working folder first, where a user's `random.py` would replace
    # Python's. It is searched last instead, unless orbench itself comes from there.
    if sys.path[0] == str(Path.cwd()) != str(Path(__file__).parents[1]):
        sys.path.append(sys.path.pop(0))

    from orbench.cli import main

    main()
