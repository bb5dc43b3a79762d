"""The table of docs/performance.md, against its targets. Arguments such as 100000x100 pick rows."""

import hashlib
import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import PROGRAM

# Seconds at a 30 us yardstick with AVX-512 IFMA: prove, verify without input proofs, and with.
TARGETS = {
    (100_000, 100): (0.5, 0.08, 0.2),
    (1_000_000, 100): (1.4, 0.15, 0.4),
    (100_000, 1000): (1.2, 0.3, 0.8),
    (1_000_000, 1000): (9, 0.5, 2),
}
# The paper's estimates, for other hardware: seconds to prove / to verify, without input proofs.
PAPER = {
    (100_000, 100): "107.7 / 8.71",
    (1_000_000, 100): "147 / 86",
    (100_000, 1000): "359 / 84",
    (1_000_000, 1000): "1,803 / 842",
}
MEMBER_TARGETS = {1_000_000: 1.5}
RESNET, RESNET_TARGET = (11_700_000, 20), 20
BOTH_WIDTHS = 1000, 100
OFF = "--input-proofs", "off"
COLUMNS = [
    *["d", "N", "Width", "Input proofs", "Yardstick, µs", "Submit, s", "Prove, s", "Verify, s"],
    *["Paper, s", "Floor, s", "Prover, MB", "Submission, kB", "Result, kB"],
]


def run(*words):
    return json.loads(subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout)


def allowance(figures):
    return figures["yardstick_seconds"] / 30e-6 * (1 if figures["kernel"] == "avx512-ifma" else 2)


def floor(figures):
    """Seconds to read the openings' bytes from the page cache and hash them, and nothing else."""

    def digest(path):
        with open(path, "rb", buffering=0) as file:
            return hashlib.file_digest(file, "sha256")

    with tempfile.NamedTemporaryFile() as opening, ThreadPoolExecutor(figures["threads"]) as pool:
        Path(opening.name).write_bytes(bytes(4 * figures["dim"]))
        start = time.perf_counter()
        list(pool.map(digest, [opening.name] * figures["clients"]))
        return time.perf_counter() - start


def show(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def measure(size, *flags, **targets):
    figures = run(PROGRAM, "bench", f"--dim={size[0]}", f"--clients={size[1]}", "--json", *flags)

    def timed(step):
        seconds, target = figures[f"{step}_seconds"], targets.get(step)
        allowed = target and target * allowance(figures)
        beside = f" ({allowed:.2f}{'' if seconds <= allowed else ', missed'})" if target else ""
        return f"{seconds:.2f}{beside}"

    show(
        *[f"{figures[name]:,}" for name in ("dim", "clients", "width")],
        "off" if "off" in flags else "on",
        f"{figures['yardstick_seconds'] * 1e6:.0f}",
        *map(timed, ["submit", "prove", "verify"]),
        PAPER.get(size, "") if "off" in flags else "",
        f"{floor(figures):.2f}",
        f"{figures['prove_peak_bytes'] / 1e6:.0f}",
        *[f"{figures[name] / 1e3:.1f}" for name in ("submission_bytes", "result_bytes")],
    )
    Path(PROGRAM).with_name(f"bench-{size[0]}x{size[1]}{''.join(flags)}.json").write_text(
        json.dumps(figures, indent=1)
    )


def main(picked):
    def wanted(size):
        return not picked or f"{size[0]}x{size[1]}" in picked

    msm = run(Path(PROGRAM).with_name("msm"))
    cost = msm["point_seconds"] / msm["yardstick_seconds"]
    print(
        f"Kernel {msm['kernel']}: a product of 32,768 points costs {cost:.3f} yardsticks a point."
    )
    print("In brackets are the targets, scaled to this machine.\n")
    show(*COLUMNS)
    show(*["---"] * len(COLUMNS))
    for size, (prove, without, with_proofs) in TARGETS.items():
        if wanted(size):
            measure(size, *OFF, prove=prove, verify=without)
            measure(size, prove=prove, verify=with_proofs, submit=MEMBER_TARGETS.get(size[0]))
    if wanted(RESNET):
        measure(RESNET, *OFF, prove=RESNET_TARGET)
    if wanted(BOTH_WIDTHS):
        measure(BOTH_WIDTHS, *OFF)
        measure(BOTH_WIDTHS, *OFF, "--width", "1")


if __name__ == "__main__":
    main(sys.argv[1:])
