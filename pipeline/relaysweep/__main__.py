"""`python -m relaysweep`."""

from relaysweep.cli.main import main

raise SystemExit(main())
