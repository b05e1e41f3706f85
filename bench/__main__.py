"""Runs one benchmark: python -m bench NAME [its arguments]."""

import ast
import importlib
import sys
from pathlib import Path

_HERE = Path(__file__).parent
_PATHS = {path.stem: path for path in _HERE.glob("[a-z]*.py")}
_PATHS |= {path.parent.name: path for path in _HERE.glob("*/__init__.py")}
_SOURCES = {name: path.read_text(encoding="utf-8") for name, path in _PATHS.items()}
_NAMES = sorted(name for name, source in _SOURCES.items() if "\ndef main(" in source)

if sys.argv[1:2] and sys.argv[1] in _NAMES:
    name = sys.argv.pop(1)
    importlib.import_module(f"bench.{name}").main()
else:
    print(__doc__, end="\n\n")
    for name in _NAMES:
        summary = ast.get_docstring(ast.parse(_SOURCES[name])) or ""
        print(f"  {name:16}{' '.join(summary.split(chr(10) * 2)[0].split())}")
    sys.exit(2 if set(sys.argv[1:]) - {"-h", "--help"} else 0)
