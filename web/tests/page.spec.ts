// The page, used as a visitor uses it.

import { readFileSync } from "node:fs";
import { deflateRawSync } from "node:zlib";

import { expect } from "@playwright/test";

import { Playground, test } from "./fixtures";

const example = (name: string): string => readFileSync(`examples/${name}`, "utf8");
const link = (state: object): string =>
  `#1.${deflateRawSync(JSON.stringify(state)).toString("base64url")}`;

test("the results follow the typing", async ({ playground, page }) => {
  await expect(playground.verdict).toContainText(/allowed.*SB under tso.*1 of 4 executions/);
  await expect(page.getByRole("button", { name: "sc: forbidden", exact: true })).toBeVisible();
  await expect(playground.view.getByRole("img")).toBeVisible();
  for (const store of ["[x] := 1", "[y] := 1"]) {
    await playground.editor("Test").getByText(store).click();
    await page.keyboard.press("End");
    await page.keyboard.type("; fence");
  }
  await expect(playground.verdict).toContainText(/forbidden.*none of 3 executions/);
  await expect(playground.view).toContainText("breaks the axiom `tso`");
  await playground.open("States");
  await expect(playground.view.getByRole("row")).toHaveCount(4);
  await page.getByRole("button", { name: "generic: allowed" }).click();
  await expect(playground.view.locator(".asked")).toHaveText(/^00/);
});

test("a place in an explanation leads to its line", async ({ playground }) => {
  await playground.pick("Test", "Store buffering, with fences");
  await playground.settled();
  const follow = async (name: RegExp): Promise<string> => {
    await playground.view.getByRole("button", { name }).first().click();
    return playground.selection();
  };
  expect(await follow(/^generic\.chr/)).toContain("barrier(");
  await expect(playground.editor("Included file, read-only")).toBeFocused();
  expect(await follow(/^tso\.chr/)).toBe(":- acyclic(tso).");
  expect(await follow(/^line 5/)).toContain("[x] := 1");
});

test("a repair is applied, proved and undone", async ({ playground, page }) => {
  await playground.pick("Test", "A spinlock to repair");
  await expect(page.getByRole("tab", { name: "Verify" })).toContainText("violated");
  await page.getByRole("button", { name: "Apply the repair" }).click();
  await expect(playground.editor("Test")).toContainText("[lock] := 0 release");
  await expect(page.getByRole("tab", { name: "Verify" })).toContainText("holds");
  await page.keyboard.press("ControlOrMeta+z");
  await expect(playground.verdict).toContainText("can fail");
});

test("an error is marked at its place", async ({ playground, page }) => {
  await playground.paste("Test", "# 𝒳é\nthreads:\n  - r0 := := 1\n");
  await expect(playground.verdict).toContainText(/Error test, line 3/);
  await expect(page.locator("#test-editor .cm-lintRange-error")).toHaveText(":=");
  await playground.paste("Model", ":- include(generic).\n:- acyclic(rff).\n");
  await expect(playground.verdict).toContainText(/Error model, line 2.*did you mean/);
  await expect(page.locator("#model-editor .cm-lintRange-error")).toContainText("rff");
  await playground.paste("Test", "#include <pthread.h>\nint main() {}\n");
  await expect(playground.verdict).toContainText("a C file needs a compiler");
});

test("a pasted test brings its model, and a pasted model stays", async ({ playground }) => {
  await playground.paste("Test", example("aarch64.litmus"));
  await expect(playground.verdict).toContainText(/allowed.*under aarch64/);
  await playground.paste("Model", example("model.cat"));
  await expect(playground.verdict).toContainText(/forbidden.*under custom/);
  await playground.paste("Test", example("x86.litmus"));
  await expect(playground.verdict).toContainText(/allowed.*SB\+mfence under custom/);
  await playground.pick("Model", "a rule file");
  await expect(playground.verdict).toContainText(/forbidden.*under custom/);
});

test("a link holds the whole state", async ({ playground, page, context }) => {
  await playground.pick("Test", "Spinning on a flag");
  await playground.paste("Model", "% größer\n:- include(pso).\n");
  await page.getByLabel("Loop bound").fill("5");
  await playground.open("States");
  await playground.settled();
  await page.getByRole("button", { name: "Copy link" }).click();
  await expect(page.getByText("Link copied")).toBeVisible();
  const address = await page.evaluate(() => navigator.clipboard.readText());
  const other = new Playground(await context.newPage());
  await other.page.goto(address);
  await other.settled();
  await expect(other.editor("Model")).toContainText("% größer");
  await expect(other.page.getByLabel("Loop bound")).toHaveValue("5");
  await expect(other.verdict).toHaveText((await playground.verdict.textContent()) ?? "");
  await expect(other.view).toContainText("2 final states");
});

test("a damaged or swollen link gives an example", async ({ playground, page, site }) => {
  const model = { bundled: "sc" };
  for (const fragment of [
    link({ test: "threads: [skip]", model }).slice(0, -6),
    link({ test: " ".repeat(3_000_000), model }),
    link({ test: "threads: [skip]", model: { bundled: "../nothing" } }),
  ]) {
    await page.goto("about:blank");
    await page.goto(`${site}index.html${fragment}`);
    await expect(page.getByText("This link is damaged")).toBeVisible();
    await expect(playground.verdict).toContainText("SB under tso");
  }
});

test("users' text stays text", async ({ playground, page, site }) => {
  const markup = "</text><img/src=x/onerror=alert(1)>";
  const program = `name: "${markup}"\nthreads: ['[x] := 1', 'r0 := [x]']\nexists: 1:r0=1\n`;
  const text = `:- include(generic).\n% ${markup}\n'${markup}' @ rfe(_, R), rf(W, R), not initial(W) ==> false.`;
  await page.goto(`${site}index.html${link({ test: program, model: { text } })}`);
  await expect(playground.verdict).toContainText(`${markup} under custom`);
  await expect(playground.view).toContainText(`breaks the axiom \`${markup}\``);
  await expect(page.locator("main img:not(figure > img)")).toHaveCount(0);
  await playground.view.getByRole("img").evaluate((image: HTMLImageElement) => image.decode());
});

test("a long run leaves the page alive, and can be stopped", async ({ playground, page }) => {
  const thread = (n: number): string =>
    `  - "[x] := ${n}; [y] := ${n}; a := [x]; b := [y]; [x] := a"\n`;
  const endless = `threads:\n${[1, 2, 3, 4, 5, 6, 7, 8].map(thread).join("")}exists: 0:a=9\n`;
  await playground.paste("Test", endless);
  await page.getByRole("button", { name: "Stop Esc" }).click();
  await expect(playground.verdict).toHaveText("Stopped.");
  await page.getByRole("button", { name: "Run again" }).click();
  await expect(page.getByRole("button", { name: "Stop Esc" })).toBeVisible();
  await playground.pick("Test", "Message passing");
  await expect(playground.verdict).toContainText("MP under pso");
  await playground.settled();
  await expect.poll(() => page.workers().length).toBe(4);
});

test("the keyboard reaches everything", async ({ playground, page }) => {
  await playground.editor("Test").press("Tab");
  await expect(page.getByRole("combobox", { name: "Model" })).toBeFocused();
  await page.getByRole("tab", { name: "Why" }).press("ArrowLeft");
  await expect(page.getByRole("tab", { name: "Repair" })).toBeFocused();
  await page.getByRole("button", { name: "Apply the repair" }).press("Enter");
  await expect(playground.verdict).toContainText("forbidden");
  await expect(playground.editor("Test")).toBeFocused();
});

test("it fits a phone, in the dark", async ({ playground, page }) => {
  await page.setViewportSize({ width: 360, height: 740 });
  await page.emulateMedia({ colorScheme: "dark" });
  await playground.pick("Test", "Linux: RCU");
  await playground.settled();
  await expect(page.locator("body")).toHaveCSS("background-color", "rgb(15, 17, 18)");
  await expect(playground.editor("Model")).toBeHidden();
  await playground.view.getByRole("button", { name: /^lkmm/ }).first().click();
  await expect(page.locator("#model-pane .cm-focused")).toBeInViewport();
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
});
