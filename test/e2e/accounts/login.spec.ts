import { describe, expect, it } from 'vitest';
import { PROVIDER_KINDS } from '../../support/app.js';
import { MINUTE, travel } from '../../support/lifecycle.js';
import { ANN, BOB } from '../../support/users.js';
import { newPassword, startAccounts, STRONG, submit, visible, who } from './support.js';

describe.each(PROVIDER_KINDS)('logging in on the %s provider', (provider) => {
  it("answers JSON with Fortify's statuses and shapes", async () => {
    const app = await startAccounts({}, { provider });
    const client = app.api();
    expect(await client.post('/login', {})).toMatchObject({
      status: 422,
      body: {
        code: 'validation_failed',
        errors: { email: [expect.any(String)], password: [expect.any(String)] },
      },
    });
    expect(await client.post('/login', { ...ANN, remember: true })).toMatchObject({
      status: 200,
      body: { two_factor: false },
    });
    expect(await who(client.dropSession())).toBe(1);
    expect((await client.post('/logout')).status).toBe(204);
    expect(await who(client)).toBe(401);
  });

  it('takes a browser to the page it asked for, and away from the login page afterwards', async () => {
    const browser = (await startAccounts({}, { provider })).pages();
    expect((await browser.get('/user/devices?a=1')).headers.location).toBe('/login');
    expect(await submit(browser, '/login', ANN)).toMatchObject({
      status: 302,
      headers: { location: '/user/devices?a=1' },
    });
    expect(await browser.get('/login')).toMatchObject({ status: 302, headers: { location: '/' } });
  });

  it('logs in by any column, and takes no other field as a condition', async () => {
    const client = (await startAccounts({ username: 'user_code' }, { provider })).api();
    expect((await client.post('/login', BOB)).body.errors).toHaveProperty('user_code');
    await client.post('/login', { user_code: 'U002', password: BOB.password, role: 1, unknown: 1 });
    expect(await who(client)).toBe(2);
  });

  it('changes the password given the current one, ends the other logins and tells the owner', async () => {
    const app = await startAccounts({}, { provider });
    const [here, there] = [await app.login(), await app.login({ ...ANN, remember: true })];
    const change = (current_password?: string) =>
      here.send('PUT', '/user/password', { body: { current_password, ...newPassword() } });
    for (const wrong of [undefined, BOB.password])
      expect((await change(wrong)).body.errors).toHaveProperty('current_password');
    expect(await who(there)).toBe(1);
    expect((await change(ANN.password)).status).toBe(200);
    expect([await who(here), await who(there)]).toEqual([1, 401]);
    await app.login({ ...ANN, password: STRONG });
    expect(await app.nextMail()).toMatchObject({ to: ANN.email, subject: 'Your password was changed' });
    expect(app.types()).toContain('passwordChanged');
  });
});

describe('a refused login', () => {
  it('is the same for an unknown address and a wrong password, and is throttled', async () => {
    const app = await startAccounts();
    const attempt = (email: string, password = 'wrong') => app.api().post('/login', { email, password });
    for (let i = 0; i < 5; i++) {
      const wrong = await attempt(ANN.email);
      expect(wrong).toMatchObject({ status: 422, body: { code: 'invalid_credentials' } });
      expect(visible(await attempt('nobody@example.test'))).toEqual(visible(wrong));
    }
    const locked = await attempt(ANN.email, ANN.password);
    expect(locked).toMatchObject({
      status: 429,
      body: { code: 'too_many_attempts', errors: { email: [expect.any(String)] } },
    });
    expect(Number(locked.headers['retry-after'])).toBeGreaterThan(0);
    expect(await submit(app.pages(), '/login', ANN)).toMatchObject({
      status: 429,
      text: expect.stringContaining('id="email-error">Too many'),
    });
  });

  it('shows the form again with what was typed as text, and without the password', async () => {
    const app = await startAccounts();
    const reply = await submit(app.pages(), '/login', {
      email: '"><script>x</script>',
      password: 'my-typo',
      remember: 'on',
    });
    expect(reply.status).toBe(422);
    expect(reply.text).toContain('value="&quot;&gt;&lt;script&gt;x&lt;/script&gt;"');
    expect(reply.text).toMatch(/name="remember" type="checkbox" checked/);
    expect(reply.text).not.toMatch(/<script|my-typo/);
  });
});

describe('password confirmation', () => {
  it('opens a sensitive route for 15 minutes, in this session only', async () => {
    const app = await startAccounts();
    const [client, other] = [await app.login(), await app.login()];
    const stolen = client.copy();
    expect(await client.get('/sensitive')).toMatchObject({
      status: 423,
      body: { code: 'password_confirmation_required' },
    });
    expect((await client.post('/user/confirm-password', BOB)).body.errors).toHaveProperty('password');
    expect((await client.get('/user/confirmed-password-status')).body).toEqual({ confirmed: false });
    expect((await client.post('/user/confirm-password', ANN)).status).toBe(201);
    expect((await client.get('/user/confirmed-password-status')).body).toEqual({ confirmed: true });
    const statuses = await Promise.all(
      [client, other, stolen].map(async (one) => (await one.get('/sensitive')).status),
    );
    expect(statuses).toEqual([200, 423, 401]);
    travel(15 * MINUTE);
    expect((await client.get('/sensitive')).status).toBe(423);
  });

  it('does not pass to the next user of the browser', async () => {
    const client = await (await startAccounts()).login();
    await client.post('/user/confirm-password', ANN);
    await client.post('/login', BOB);
    expect((await client.get('/sensitive')).status).toBe(423);
  });

  it('brings a browser back to the page, or to the form, that needed it', async () => {
    const browser = (await startAccounts()).pages();
    await submit(browser, '/login', ANN);
    expect((await browser.get('/sensitive?x=1')).headers.location).toBe('/user/confirm-password');
    expect((await submit(browser, '/user/confirm-password', ANN)).headers.location).toBe('/sensitive?x=1');
    travel(16 * MINUTE);
    await browser.post('/user/two-factor-authentication', undefined, { referer: `${browser.url}/settings` });
    expect((await submit(browser, '/user/confirm-password', ANN)).headers.location).toBe('/settings');
  });

  it('is throttled', async () => {
    const client = await (await startAccounts()).login();
    for (let i = 0; i < 5; i++) await client.post('/user/confirm-password', BOB);
    expect((await client.post('/user/confirm-password', ANN)).status).toBe(429);
  });
});

describe('the device list', () => {
  it("ends one of the user's own logins, or with the password all the others", async () => {
    const app = await startAccounts();
    const [here, phone, tablet, bob] = [
      await app.login(),
      await app.login(),
      await app.login(),
      await app.login(BOB),
    ];
    const idOf = async (client: typeof here) =>
      (await client.get('/user/devices')).body.find((one: any) => one.current).id;
    expect((await here.get('/user/devices')).body).toHaveLength(3);
    expect((await here.send('DELETE', `/user/devices/${await idOf(bob)}`)).body.code).toBe('unknown_device');
    expect((await here.send('DELETE', `/user/devices/${await idOf(phone)}`)).status).toBe(204);
    expect((await here.send('POST', '/user/devices', { body: { ...BOB, _method: 'DELETE' } })).status).toBe(
      422,
    );
    expect([await who(phone), await who(tablet)]).toEqual([401, 1]);
    expect((await here.send('POST', '/user/devices', { body: { ...ANN, _method: 'DELETE' } })).status).toBe(
      204,
    );
    expect([await who(here), await who(tablet), await who(bob)]).toEqual([1, 401, 2]);
  });

  it('shows a user agent as text', async () => {
    const browser = (await startAccounts()).pages({ 'user-agent': '<script>x</script>' });
    await submit(browser, '/login', ANN);
    expect((await browser.get('/user/devices')).text).toContain(
      '<strong>&lt;script&gt;x&lt;/script&gt;</strong>',
    );
  });
});
