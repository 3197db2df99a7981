import axe from 'axe-core';
import type { Page } from 'playwright-core';
import { expect } from 'vitest';

let pictures = 0;

/** axe finds nothing on the page as it stands, and it needs no scrolling sideways. SCREENSHOTS names a folder for a picture of it. */
export async function expectAccessible(page: Page, title: string) {
  const { SCREENSHOTS } = process.env;
  if (SCREENSHOTS) {
    const test = expect.getState().currentTestName!.slice(-30);
    const name = `${test} ${String(++pictures).padStart(3, '0')} ${title}`.replace(/[^\p{L}\d]+/gu, '-');
    await page.screenshot({ path: `${SCREENSHOTS}/${name}.png`, fullPage: true });
  }
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate<axe.AxeResults>('axe.run({ preload: false })');
  expect(
    violations.map(({ id, nodes }) => `${id}: ${nodes[0]?.html}`),
    title,
  ).toEqual([]);
  expect(await page.evaluate('document.documentElement.scrollWidth <= innerWidth'), title).toBe(true);
}
