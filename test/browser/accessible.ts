import axe from 'axe-core';
import type { Page } from 'playwright-core';
import { expect } from 'vitest';

/** axe finds nothing on the page as it stands, and it needs no scrolling sideways. */
export async function expectAccessible(page: Page, title: string) {
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate<axe.AxeResults>('axe.run({ preload: false })');
  expect(
    violations.map(({ id, nodes }) => `${id}: ${nodes[0]?.html}`),
    title,
  ).toEqual([]);
  expect(await page.evaluate('document.documentElement.scrollWidth <= innerWidth'), title).toBe(true);
}
