import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, it, vi } from 'vitest';
import { cleanUp } from '../support/lifecycle.js';
import { launchChromium } from './chromium.js';
import { startExample } from './example.js';

/** Runs the example's command line until it has shown its code. */
async function startCli(PORT: string) {
  const child = spawn('npm', ['run', '-s', 'example:login'], {
    env: { ...process.env, PORT },
    detached: true,
  });
  const closed = once(child, 'close');
  // npm does not pass a signal on to the script, so end their group.
  cleanUp(() => child.exitCode === null && process.kill(-child.pid!));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const [, link = '', code = ''] = await vi.waitUntil(() => /Open (\S+) .* (\S+)\./.exec(output), {
    timeout: 60_000,
  });
  return { link, code, result: async () => ({ exit: (await closed)[0], output }) };
}

it("logs the example's command line in, after an approval in the browser, and not after a refusal", async () => {
  const { url, member, settings } = await startExample();
  const [wanted, unwanted] = [await startCli(settings.PORT), await startCli(settings.PORT)];
  const page = await (await launchChromium()).newPage();
  const press = (name: string) => page.getByRole('button', { name, exact: true }).click();

  await page.goto(wanted.link);
  await page.locator('#email').fill(member.email);
  await page.locator('#password').fill(member.password);
  await press('Log in');
  await page.getByText(wanted.code).waitFor();
  expect(await page.locator('dl').innerText()).toContain('Gatehouse CLI');
  await press('Approve');
  await page.locator('#password').fill(member.password);
  await press('Confirm');
  await press('Approve');
  await page.getByText('Approved. Go back to the device').waitFor();

  await page.goto(`${url}/device`);
  await page.getByLabel('Code on the device').fill(unwanted.code.toLowerCase());
  await press('Continue');
  await press('Refuse');
  await page.getByText('Refused.').waitFor();

  expect(await wanted.result()).toEqual({ exit: 0, output: expect.stringMatching(`200 .*${member.email}`) });
  expect(await unwanted.result()).toEqual({ exit: 1, output: expect.stringContaining('was refused') });
});
