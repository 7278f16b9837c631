"""`python -m rdexlib.batch` is `rdex`."""

from rdexlib.batch.cli import main

raise SystemExit(main())
