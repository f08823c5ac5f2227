"""Names that a spreadsheet or a page could take for something else."""

HOSTILE = [
    "=1+1",
    "+x",
    "-2",
    "@a",
    "'=b",
    "'7",
    "<script>alert(1)</script>",
    "[bold]c[/red]",
    "\x1b[2Jd",
    'a,"b"\nc',
    "$x^$",
]
