"""Sets a report's floats as an author would, in LaTeX's own two-column article."""

import re

import numpy as np
from PIL import Image

# Scaling would hide an overflow, so the log gets the factor by which each table and figure shrank.
PREAMBLE = r"""\documentclass[twocolumn]{article}
\usepackage{colortbl,graphicx,tabularx}
\makeatletter
\let\scaled\resizebox
\renewcommand{\resizebox}[3]{\sbox2{#3}\typeout{FITS \the\linewidth\space\the\wd2}\scaled{#1}{#2}{#3}}
\let\included\includegraphics
\renewcommand{\includegraphics}[2][]{\sbox2{\included{#2}}\sbox4{\included[#1]{#2}}%
  \typeout{FITS \the\wd4\space\the\wd2}\usebox4}
\begin{document}
"""
LEAST_SCALE = 0.88  # which leaves 8-point type 7 points


def typeset(launch, path):
    """The log of a document that has nothing sticking out."""
    script = 'cd "$0" && pdflatex -halt-on-error -interaction=nonstopmode "$1"'
    launch.start("sh", "-c", script, path.parent, path.name).succeeds()
    log = path.with_suffix(".log").read_text(errors="replace")
    assert f"Output written on {path.stem}.pdf" in log
    assert not re.findall("(?:Overfull|Float too large|Missing character|multiply defined).*", log)
    return log


def check_two_columns(launch, folder):
    floats = sorted(path.relative_to(folder) for path in folder.glob("*/*.tex"))
    inputs = "".join(f"\\input{{{path}}}\\clearpage\n" for path in floats)
    (folder / "paper.tex").write_text(f"{PREAMBLE}{inputs}\\end{{document}}\n")
    fits = re.findall(r"FITS ([\d.]+)pt ?([\d.]+)pt", typeset(launch, folder / "paper.tex"))
    assert len(fits) >= len(floats) - 2  # the two tables of text are wrapped, and never scaled
    assert min(float(room) / float(size) for room, size in fits) >= LEAST_SCALE
    for path in folder.glob("figures/*.png"):
        pixels = np.asarray(Image.open(path).convert("L"))
        assert min(pixels[[0, -1]].min(), pixels[:, [0, -1]].min()) > 200, f"{path.name} is cut off"
