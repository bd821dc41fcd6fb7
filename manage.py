#!/usr/bin/env python
from oofa_site.cli import main

if __name__ == "__main__":
    main()
