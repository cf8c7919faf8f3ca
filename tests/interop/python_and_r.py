"""Python and R give what `ergodic` gives. Run it through python-and-r.sh, which installs them."""

import io
import json
import os
import pathlib
import re
import subprocess
import sys
import tempfile
import unittest

import onnxruntime
import pandas as pd

ROOT = pathlib.Path(__file__).resolve().parents[2]
KRUSELL = pathlib.Path(os.environ.get("BUNDLE", ROOT / "data/solved/krusell")).resolve()
FROZEN = ROOT / "tests/frozen/format-1"


def snippets(language):
    page = (ROOT / "docs/other-apps.md").read_text("utf-8")
    return re.findall(f"```{language}\n(.*?)```", page, re.DOTALL)


class OtherLanguages(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = pathlib.Path(scratch.name)

    def output(self, *command):
        return subprocess.run(command, cwd=self.folder, check=True, stdout=subprocess.PIPE, text=True).stdout

    def ergodic(self, *words):
        return self.output(ROOT / "bin/ergodic", *words)

    def example(self, *words):
        text = self.output(sys.executable, ROOT / "examples/apps/economy.py", *words)
        return [pd.read_csv(io.StringIO(table)) for table in text.strip().split("\n\n")]

    def assert_close(self, found, expected, tolerance=1e-10):
        self.assertGreater(found.size, 0)
        pd.testing.assert_frame_equal(
            found, expected[found.columns], check_dtype=False, rtol=tolerance, atol=tolerance)

    def test_the_runtime_is_the_oldest(self):
        self.assertEqual(onnxruntime.__version__, "1.20.1")

    def test_example_agrees_with_eval_and_simulate(self):
        cases = [
            (KRUSELL, {"x": 5, "employed": 0}, []),
            (FROZEN / "households", {"k": 3, "z": 0.1}, ["--set", "z=0.1"]),
            (FROZEN / "ranged", {"kappa": 0.4}, ["--set", "kappa=0.4"]),
            (FROZEN / "control", {"wealth": 15}, ["--set", "wealth=15"]),
        ]
        for bundle, point, start in cases:
            with self.subTest(bundle=bundle.name):
                inputs = [f"{name}={value}" for name, value in point.items()]
                values, path = self.example(bundle, *inputs, "--steps", "8", "--no-shocks")
                pd.DataFrame([point]).to_csv(self.folder / "point.csv", index=False)
                self.assert_close(values, pd.read_csv(io.StringIO(self.ergodic("eval", bundle, "point.csv"))))

                step = json.loads((bundle / "manifest.json").read_text("utf-8"))["step"]
                dates = ["--years", str(8 * step), "--every", str(step)]
                self.ergodic("simulate", bundle, "--out", bundle.name, "--agents", "0", "--no-shocks", *dates, *start)
                self.assert_close(path, pd.read_parquet(self.folder / bundle.name / "aggregates"))

    def test_example_draws_shocks_unless_told_not_to(self):
        shocked, calm = self.example(KRUSELL)[1], self.example(KRUSELL, "--no-shocks")[1]
        self.assertGreater(shocked["K"].std(), 100 * calm["K"].std())

    def test_panel_is_read_by_the_example_and_by_each_snippet(self):
        self.ergodic("simulate", KRUSELL, "--out", "out/panel", "--economies", "5", "--agents", "300", "--years", "4")
        moments = pd.read_parquet(self.folder / "out/panel/moments.parquet").set_index("moment")["value"]
        means = self.example(KRUSELL, "--panel", "out/panel")[2]
        self.assertAlmostEqual(means["c"].mean(), moments["panel_mean_c"], places=10)

        [python] = [code for code in snippets("python") if "read_parquet" in code]
        [r] = snippets("r")
        for text in (self.output(sys.executable, "-c", python), self.output("Rscript", "-e", r)):
            rows = [line.split()[-2:] for line in text.splitlines()[-5:]]
            printed = pd.DataFrame(rows, columns=["c", "K"]).astype(float)
            self.assert_close(printed[["c"]], means, tolerance=1e-5)
            self.assertAlmostEqual(printed["K"].mean(), moments["mean_K"], places=4)

    def test_snippet_opens_a_bundle_of_the_last_release_that_default_options_cannot(self):
        (self.folder / "out").mkdir()
        (self.folder / "out/old").symlink_to(FROZEN / "households")
        [code] = [code for code in snippets("python") if "ORT_ENABLE_BASIC" in code]
        self.output(sys.executable, "-c", code)
        with self.assertRaisesRegex(Exception, "QuickGelu|FusedMatMul|node name"):
            onnxruntime.InferenceSession(str(FROZEN / "households/value.onnx"))


if __name__ == "__main__":
    unittest.main()
