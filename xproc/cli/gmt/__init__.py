"""GMT command lines, translated to jobs.

One Python module stands for each GMT module: `mgd77list`, `grdfft`, and `x2sys.cross` for x2sys_cross. Its
docstring's first line says what it does, and it has:

- `SYNTAX`, a `Syntax`: the flags that it takes. All others are refused before it is called.
- `translate(line, draft)`, which adds entries to the `Draft` and gives a `Translation`. It runs nothing
  and writes nothing, because running, `--as-job` and `import` all call it.
"""
