// Measures the time from a keystroke to the new verdict, on each example: npm run bench

import { test } from "./fixtures";

const KEYSTROKES = 7;

/** Runs in the page. It ends once the element is up to date and a frame has been drawn. */
function timeNextKeystroke(id: string): Promise<number> {
  return new Promise((resolve) => {
    const watched = document.getElementById(id) as HTMLElement;
    const onKey = ({ timeStamp }: Event): void => {
      const observer = new MutationObserver(() => {
        if (watched.ariaBusy !== "false") return;
        observer.disconnect();
        requestAnimationFrame(() => resolve(performance.now() - timeStamp));
      });
      observer.observe(watched, { attributeFilter: ["aria-busy"] });
    };
    addEventListener("keydown", onKey, { once: true, capture: true });
  });
}

test("keystroke to result", async ({ playground, page }) => {
  test.setTimeout(0);
  const rows = [];
  for (const title of await page.locator("#example optgroup option").allTextContents()) {
    await playground.pick("Test", title);
    await playground.editor("Test").press("ControlOrMeta+End");
    const times: [number[], number[]] = [[], []];
    for (let count = 0; count < KEYSTROKES; count++) {
      const timed = ["verdict", "explain-panel"].map((id) => page.evaluate(timeNextKeystroke, id));
      await page.waitForTimeout(150);
      await page.keyboard.press("Space");
      (await Promise.all(timed)).forEach((time, at) => times[at]?.push(Math.round(time)));
    }
    const [verdict, explanation] = times.map((all) => all.sort((a, b) => a - b)[KEYSTROKES >> 1]);
    rows.push({ title, "verdict, ms": verdict, "explanation, ms": explanation });
  }
  console.table(rows);
});
