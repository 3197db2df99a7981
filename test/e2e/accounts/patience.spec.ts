import { describe, expect, it } from 'vitest';
import { sql } from '../../support/database.js';
import { DAY, MINUTE, SECOND, travel } from '../../support/lifecycle.js';
import { ANN } from '../../support/users.js';
import { totp } from './authenticator.js';
import { startSite, TWO_FACTOR } from './people.js';
import { CAT, newPassword, STRONG, who } from './support.js';
import { Tab } from './visitor.js';

const CODES = '/user/two-factor-recovery-codes';
const CONFIRM = '/user/confirmed-two-factor-authentication';

async function confirmedClient() {
  const site = await startSite();
  const client = await site.login();
  await client.post('/user/confirm-password', ANN);
  return { site, client };
}

describe('setting two-factor up', () => {
  it('keeps the secret that was scanned when it is turned on again, unless forced', async () => {
    const { client } = await confirmedClient();
    const enable = async (body?: object) => (await client.post(TWO_FACTOR, body)).body.secretKey as string;
    const secrets = [...(await Promise.all([enable(), enable()])), await enable()];
    expect(secrets).toEqual(Array(3).fill(expect.stringMatching(/^\w{32}$/)));
    expect(new Set(secrets).size).toBe(1);
    expect(await enable({ force: true })).not.toBe(secrets[0]);
  });

  it('keeps the recovery codes that were saved, however long the code takes', async () => {
    const { site, client } = await confirmedClient();
    const { secretKey } = (await client.post(TWO_FACTOR)).body;
    const saved = (await client.get(CODES)).body;
    travel(11 * MINUTE);
    await client.post(TWO_FACTOR);
    expect((await client.post(CONFIRM, { code: totp(secretKey) })).body.recoveryCodes).toEqual(saved);
    const phone = site.api();
    await phone.post('/login', ANN);
    await phone.post('/two-factor-challenge', { recovery_code: saved[0] });
    expect(await who(phone)).toBe(1);
  });

  it('says that the set-up has expired, rather than that the code is wrong', async () => {
    const site = await startSite({ confirmationTimeout: '2h' });
    const { tab, secret } = await site.beginSetup();
    travel(61 * MINUTE);
    expect((await tab.submit('Confirm and turn on', { code: totp(secret) })).text).toContain(
      'set-up has ended',
    );
  });

  it('shows a second tab that it is on, whatever code that tab sends', async () => {
    const site = await startSite();
    const { tab, secret } = await site.beginSetup();
    const second = await new Tab(tab.browser).open(TWO_FACTOR);
    await tab.submit('Confirm and turn on', { code: totp(secret) });
    await second.submit('Confirm and turn on', { code: totp(secret, 1) });
    expect([second.reply.status, second.text]).toEqual([200, expect.stringContaining('Save these now')]);
  });
});

describe('the challenge', () => {
  it('lets a second tab go on once the first has logged in', async () => {
    const site = await startSite();
    const { secret } = await site.turnOnTwoFactor();
    const tab = await site.logIn();
    const second = await new Tab(tab.browser).open(tab.path);
    await tab.submit('Log in', { code: totp(secret) });
    expect((await second.submit('Log in', { code: totp(secret, 1) })).path).toBe('/');
    expect((await second.open('/user/password')).text).not.toContain('too long');
  });

  it('asks for a recovery code when the secret that sealed the factor is gone', async () => {
    const before = await startSite();
    const { secret, codes } = await before.turnOnTwoFactor();
    const site = await startSite(
      {},
      { dataSource: before.dataSource, auth: { secret: 'another-'.repeat(5) } },
    );
    const tab = await (await site.logIn()).submit('Log in', { code: totp(secret) });
    expect(tab.reply.text).toMatch(/<details open.*cannot be checked.*Use a recovery code/s);
    expect((await tab.submit('Use this code', { recovery_code: codes[0]! })).path).toBe('/');
  });
});

describe('the login page', () => {
  it('says once why a login has ended', async () => {
    const site = await startSite();
    const tab = await site.logIn();
    travel(DAY);
    expect((await tab.open('/')).text).toContain('timed out');
    expect((await tab.open('/login')).text).not.toContain('timed out');
  });

  it('says nothing to a new visitor, or after a logout', async () => {
    const site = await startSite();
    const tab = await (await (await site.logIn()).open('/user/password')).submit('Log out');
    for (const one of [tab, await site.open('/')])
      expect([one.path, one.reply.text.includes('class="notice"')]).toEqual(['/login', false]);
  });

  it('takes a user name as it was typed at sign-up, spaces included', async () => {
    const site = await startSite({ username: 'name', emailVerification: false });
    await site.api().post('/register', { ...CAT, name: 'carol ' });
    for (const name of ['carol ', ' carol', 'carol'])
      expect(await who(await site.login({ name, password: STRONG }))).toBe(3);
  });

  it('still finds a name that was stored with its spaces', async () => {
    const site = await startSite({ username: 'name' });
    await sql(site.dataSource, 'UPDATE users SET name = ? WHERE id = 1', ' ann');
    expect(await who(await site.login({ name: ' ann', password: ANN.password }))).toBe(1);
  });
});

describe('a reset of a throttled account', () => {
  it.each(['new', 'known'])(
    'lets a %s browser in at once, and guesses are throttled as before',
    async (kind) => {
      const site = await startSite();
      const client = kind === 'known' ? await site.login() : site.api();
      const guessUntilThrottled = async () => {
        let guesses = 0;
        while ((await client.post('/login', { ...ANN, password: 'a guess' })).status === 422 && guesses < 99)
          guesses++;
        return guesses;
      };
      const limit = await guessUntilThrottled();
      await client.post('/forgot-password', ANN);
      await client.post('/reset-password', { token: await site.nextToken(), ...newPassword() });
      expect((await client.copy().post('/login', { ...ANN, password: STRONG })).status).toBe(200);
      expect([limit, await guessUntilThrottled()]).toEqual([5, 5]);
    },
  );
});

describe('the confirmation status', () => {
  it("has Fortify's X-Retry-After, the seconds since confirming, and takes its `seconds`", async () => {
    const { client } = await confirmedClient();
    const status = async (query = '') => {
      const { body, headers } = await client.get(`/user/confirmed-password-status${query}`);
      return [body.confirmed, headers['x-retry-after'] && Math.floor(Number(headers['x-retry-after']) / 60)];
    };
    travel(2 * MINUTE + SECOND);
    expect([await status(), await status('?seconds=60')]).toEqual([
      [true, 2],
      [false, undefined],
    ]);
    expect(await status('?seconds[toString]=60')).toEqual([true, 2]);
    travel(15 * MINUTE);
    expect([await status(), await status('?seconds=9999')]).toEqual(Array(2).fill([false, undefined]));
  });
});
