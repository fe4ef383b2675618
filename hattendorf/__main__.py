"""`python -m hattendorf` is the `hattendorf` command."""

from flows.cli import main

raise SystemExit(main())
