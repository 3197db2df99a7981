import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { Browser } from '../support/browser.js';
import { connect, createRedis, emptyDatabase, uniqueName } from '../support/database.js';
import { REDIS_URL, SECRET, STORE } from '../support/environment.js';
import { cleanUp } from '../support/lifecycle.js';
import { ANN, BOB, seed, User } from '../support/users.js';

describe('two processes that start at once on an empty store', () => {
  const build = resolve('node_modules/.cache', uniqueName());
  let settings: string;
  let urls: [string, string];

  async function startInstance() {
    const child = fork('test/servers/instance.cjs', [settings], { execArgv: [] });
    const exited = once(child, 'exit');
    cleanUp(() => (child.kill('SIGKILL'), exited));
    const [url] = await Promise.race([
      once(child, 'message'),
      exited.then(() => Promise.reject(new Error('The instance did not start.'))),
    ]);
    return { child, url: url as string };
  }

  const on = (index: number, browser = new Browser('')) => Object.assign(browser, { url: urls[index % 2] });

  beforeAll(async () => {
    cleanUp(() => rmSync(build, { recursive: true, force: true }));
    execFileSync(process.execPath, [
      'node_modules/typescript/bin/tsc',
      '-p',
      'tsconfig.build.json',
      '--outDir',
      build,
      '--noCheck',
      '--declaration',
      'false',
    ]);
    const database = await emptyDatabase();
    await seed(await connect({ ...database, entities: [User], synchronize: true }));
    const redis = STORE === 'redis' ? { url: REDIS_URL, prefix: (await createRedis()).prefix } : undefined;
    settings = JSON.stringify({ build, database, redis, secret: SECRET });
    const [first, second] = await Promise.all([startInstance(), startInstance()]);
    urls = [first.url, second.url];
  });

  it('share a login and its logout', async () => {
    const browser = on(0);
    await browser.post('/login', ANN);
    const copy = on(0, browser.copy());
    expect([await copy.who(), await on(1, browser).who()]).toEqual([1, 1]);
    await browser.post('/logout');
    expect(await copy.who()).toBe(401);
  });

  it('share the throttle', async () => {
    const replies = await Promise.all(
      Array.from({ length: 20 }, (_, index) => on(index).post('/login', { ...BOB, password: 'wrong' })),
    );
    expect(replies.filter(({ status }) => status === 401)).toHaveLength(5);
    for (const index of [0, 1])
      expect((await on(index).post('/login', { ...BOB, email: ' BOB@example.test' })).status).toBe(429);
  });

  it('agree on a rotation, and notice its theft', async () => {
    const browser = on(0);
    await browser.post('/login', { ...ANN, remember: true });
    const thief = browser.dropSession().copy();
    const tabs = Array.from({ length: 6 }, (_, index) => on(index, browser.copy()));
    expect(await Promise.all(tabs.map((tab) => tab.who()))).toEqual(Array(6).fill(1));
    expect([await on(1, tabs[0]).dropSession().who(), await on(0, tabs[1]).dropSession().who()]).toEqual([
      1, 1,
    ]);
    expect([await thief.who(), await tabs[0]!.who()]).toEqual([401, 401]);
  });

  it('lose no confirmed login to kill -9', async () => {
    const { child, url } = await startInstance();
    const confirmed: Browser[] = [];
    async function logInUntilKilled() {
      for (;;) {
        const browser = new Browser(url);
        if ((await browser.post('/login', ANN).catch(() => undefined))?.status !== 201) return;
        if (confirmed.push(browser) === 20) child.kill('SIGKILL');
      }
    }
    await Promise.all([logInUntilKilled(), logInUntilKilled(), logInUntilKilled()]);
    expect(confirmed.length).toBeGreaterThanOrEqual(20);
    expect(await Promise.all(confirmed.map((browser, index) => on(index, browser).who()))).toEqual(
      confirmed.map(() => 1),
    );
  });
});
