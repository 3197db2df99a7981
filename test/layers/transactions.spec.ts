import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeAll, describe, expect, it, type TestContext } from 'vitest';
import { run } from '../support/app.js';
import type { Browser } from '../support/browser.js';
import { pause } from '../support/lifecycle.js';
import { bearer } from '../support/pairs.js';
import type { Site } from './layer.js';
import {
  addUser,
  HASH,
  layer,
  newAddress,
  rolledBack,
  rowOf,
  startOn,
  who,
  type LayerApp,
} from './support.js';

const NEW = 'a-new-secret';
const PATIENCE = { timeout: 15_000, interval: 10 };
let site: Site;
let app: LayerApp;
let hold: (() => Promise<void> | void) | undefined;

beforeAll(async () => {
  site = await layer.open();
  site.intercept?.(() => hold?.());
  app = await startOn(site);
});

afterEach(() => void (hold = undefined));

/** A test for the layers whose site can do that. */
const needing = (ability: 'transaction' | 'intercept') => (name: string, test: () => Promise<void>) =>
  it(name, ({ skip }: TestContext) => (site[ability] ? test() : skip()));
const [withTransactions, withIntercept] = [needing('transaction'), needing('intercept')];

describe('auth.within(transaction)', () => {
  withTransactions('changes a password with the commit, in a row that the transaction holds', async () => {
    const ann = await addUser(site);
    const [here, phone] = [await app.login(ann.credentials), await app.login(ann.credentials)];
    const { status } = await run(here, (auth) =>
      site.transaction!(async (transaction) => {
        await site.update(ann.id, { name: 'Renamed' }, transaction);
        await auth.within(transaction).changePassword(ann.user, NEW);
      }),
    );
    expect([status, await who(here), await who(phone)]).toEqual([200, ann.email, 401]);
    expect(await app.attempt({ email: ann.email, password: NEW, name: 'Renamed' })).toBe(302);
  });

  withTransactions('sees its own write, which a rollback undoes without logging anybody out', async () => {
    const ann = await addUser(site);
    const [here, phone] = [await app.login(ann.credentials), await app.login(ann.credentials)];
    let inside: unknown;
    const { status } = await run(here, (auth) =>
      rolledBack(site, async (transaction) => {
        await auth.within(transaction).changePassword(ann.user, NEW);
        inside = await auth.within(transaction).validate({ email: ann.email, password: NEW });
      }),
    );
    expect([status, inside, (await rowOf(site, ann.id))!.password]).toEqual([200, true, HASH]);
    expect([await who(here), await who(phone)]).toEqual([ann.email, ann.email]);
  });

  withTransactions('logs in a user whom the transaction has inserted', async () => {
    const [email, browser] = [newAddress(), app.browser()];
    const { status } = await run(browser, (auth) =>
      site.transaction!(async (transaction) =>
        auth.within(transaction).login(await site.insert({ email, password: HASH }, transaction), true),
      ),
    );
    expect([status, await who(browser), await who(browser.dropSession())]).toEqual([200, email, email]);
  });

  withTransactions('keeps a logout through a rollback', async () => {
    const ann = await addUser(site);
    const browser = await app.login(ann.credentials);
    const copy = browser.copy();
    const { status } = await run(browser, (auth) =>
      rolledBack(site, (transaction) => auth.within(transaction).logout()),
    );
    expect([status, await who(copy)]).toEqual([200, 401]);
  });

  withTransactions('keeps the count of wrong passwords through a rollback', async () => {
    const { credentials } = await addUser(site);
    for (let count = 0; count < 5; count++) {
      const { status } = await run(app.browser(), (auth) =>
        rolledBack(site, (transaction) =>
          auth.within(transaction).attempt({ ...credentials, password: 'wrong' }),
        ),
      );
      expect(status).toBe(200);
    }
    expect(await app.attempt(credentials)).toBe(429);
  });

  it('refuses what is no transaction', async () => {
    const { user } = await addUser(site);
    for (const wrong of [undefined, null, 'transaction', {}, () => {}, user])
      expect(() => app.auth.within(wrong)).toThrow(/auth\.within\(\) takes/);
  });
});

describe('the timeout', () => {
  const TIMEOUT = 1000;
  let hasty: LayerApp;

  beforeAll(async () => void (hasty = await startOn(site, { timeout: `${TIMEOUT}ms` })));

  const atHasty = (browser: Browser) => Object.assign(browser.copy(), { url: hasty.url });

  async function expectTimeout(request: () => Promise<{ status: number }>) {
    const start = performance.now();
    expect((await request()).status).toBe(503);
    const waited = performance.now() - start;
    expect(waited).toBeGreaterThan(TIMEOUT * 0.7);
    // Short of the default of five seconds.
    expect(waited).toBeLessThan(TIMEOUT * 4.5);
  }

  withTransactions('ends a write to a row that a transaction holds, and that write never lands', async () => {
    const ann = await addUser(site);
    const change = () => run(hasty.browser(), (auth) => auth.changePassword(ann.user, NEW));
    const gate = pause();
    const holder = site.transaction!(async (transaction) => {
      await site.update(ann.id, { name: 'Held' }, transaction);
      await gate.wait();
    });
    await Promise.race([gate.reached, holder]);
    await expectTimeout(change).finally(gate.release);
    await holder;
    // A write that is still waiting gets its chance, and is ahead of this one.
    await sleep(300);
    await site.update(ann.id, { role: 2 });
    expect(await rowOf(site, ann.id)).toMatchObject({ name: 'Held', password: HASH });
    expect((await change()).status).toBe(200);
    expect(await app.attempt({ email: ann.email, password: NEW })).toBe(302);
  });

  withIntercept('ends a guarded request that the database does not answer, and keeps the login', async () => {
    const ann = await addUser(site);
    const browser = atHasty(await app.login(ann.credentials));
    expect(await who(browser)).toBe(ann.email);
    const gate = pause();
    hold = gate.wait;
    await expectTimeout(() => browser.get('/me')).finally(gate.release);
    await expect.poll(() => who(browser), PATIENCE).toBe(ann.email);
  });
});

describe('guarded requests', () => {
  async function statementsOf(work: () => Promise<unknown>) {
    let count = 0;
    hold = () => void (count += 1);
    await work();
    return count;
  }

  const clients = {
    web: (credentials: object) => app.login(credentials),
    async jwt(credentials: object) {
      const { result } = await run(app.browser(), (auth) => auth.guard('jwt').attemptGrant(credentials));
      return app.browser(bearer(result.accessToken));
    },
  };

  for (const [guard, open] of Object.entries(clients)) {
    withIntercept(`on "${guard}" wait once when they return: no statement follows an answer`, async () => {
      const ann = await addUser(site);
      const client = await open(ann.credentials);
      const ask = async () => expect(await who(client, guard)).toBe(ann.email);
      // Slow answers make the pool open the connections that it needs.
      hold = () => sleep(20);
      for (let count = 0; count < 3; count++) await ask();
      const needed = Math.min(await statementsOf(ask), await statementsOf(ask));
      expect(needed).toBeGreaterThan(0);

      const gate = pause();
      let sent = 0;
      hold = () => (sent++, gate.wait());
      const asked = ask();
      try {
        await expect.poll(() => sent, PATIENCE).toBe(needed);
      } finally {
        gate.release();
        await asked;
      }
      expect(sent).toBe(needed);
    });

    withIntercept(`on "${guard}" share queries when they come together, and each gets its user`, async () => {
      const [emails, browsers] = [[] as string[], [] as Browser[]];
      while (browsers.length < 12) {
        const { email, credentials } = await addUser(site);
        emails.push(email);
        browsers.push(await open(credentials));
      }
      const askAll = async () =>
        expect(await Promise.all(browsers.map((browser) => who(browser, guard)))).toEqual(emails);
      await askAll();
      await askAll();
      expect(await statementsOf(askAll)).toBeLessThan(browsers.length);
    });
  }
});
