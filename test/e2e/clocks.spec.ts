import { describe, expect, it } from 'vitest';
import { sessionGuard } from '../../src/index.js';
import { CLOCK_TOLERANCE } from '../../src/records/clocks.js';
import { startApp } from '../support/app.js';
import { DB, PREFIXED } from '../support/environment.js';
import { logs, MINUTE, pause, travel } from '../support/lifecycle.js';
import { startJwtApp } from '../support/pairs.js';
import { User } from '../support/users.js';
import { CAT, startAccounts } from './accounts/support.js';

// One process plays both instances: the clock jumps whenever the other one takes a request.

const aboutClocks = () => logs.lines.filter((line) => line.includes('clock'));

describe('instances whose clocks differ by as much as we tolerate', () => {
  it('take a repeated refresh for a repeat, and say nothing', async () => {
    const app = await startJwtApp({}, { auth: { guards: { web: sessionGuard({ provider: 'users' }) } } });
    const first = await app.grant();
    const second = await app.refresh(first);
    expect(await app.who(second)).toBe(1);
    travel(CLOCK_TOLERANCE);
    const [repeated, browser] = [await app.refresh(first), await app.login()];
    expect(repeated.refreshToken).toBe(second.refreshToken);
    travel(-CLOCK_TOLERANCE);
    expect([await app.who(repeated), await browser.who(), aboutClocks()]).toEqual([1, 1, []]);
  });

  it.skipIf(PREFIXED)("respect each other's lock on an address", async () => {
    const [gate, created] = [pause(), [] as string[]];
    const create = async ({ email, passwordHash: password }: any) => {
      created.push(email);
      await gate.wait();
      return first.dataSource.getRepository(User).insert({ email, password });
    };
    const first = await startAccounts({ registration: { create } });
    const second = await startAccounts({ registration: { create } }, { dataSource: first.dataSource });
    const signingUp = first.api().post('/register', CAT);
    await gate.reached;
    travel(CLOCK_TOLERANCE);
    const takeLock = second.store.create.bind(second.store);
    const taken = new Promise((resolve) => {
      second.store.create = async (record) => {
        const won = await takeLock(record);
        if (record.kind === 'sign_up') resolve(won);
        return won;
      };
    });
    const again = second.api().post('/register', CAT);
    expect(await taken).toBe(false);
    gate.release();
    await Promise.all([signingUp, again]);
    expect(created).toEqual([CAT.email]);
  });
});

describe('a clock that is three minutes off', () => {
  it('is named once by the instance that meets a login from its future', async () => {
    const app = await startApp();
    travel(3 * MINUTE);
    const browser = await app.login();
    travel(-3 * MINUTE);
    expect([await browser.who(), await browser.who()]).toEqual([1, 1]);
    expect(aboutClocks()).toEqual([expect.stringMatching(/1\d\d seconds behind that of another instance/)]);
  });

  it.runIf(DB !== 'sqljs').each([
    [3 * MINUTE, 'ahead of'],
    [-3 * MINUTE, 'behind'],
  ])("is named at start-up, by the store's own clock (%i ms)", async (offset, words) => {
    await startApp();
    expect(aboutClocks()).toEqual([]);
    travel(offset);
    await startApp();
    expect(aboutClocks()).toEqual([
      expect.stringMatching(`1\\d\\d seconds ${words} that of the store's server`),
    ]);
  });
});
