import { expect } from 'vitest';
import { askForCodes, GRANT, heard } from '../../../e2e/accounts/device-login.js';
import { credentialsOf, ok, scene } from '../stage.js';
import { Robots, Serial } from '../tables.js';

export const accessToken = scene({
  shows: 'an access token admits its user, and keeps its name and abilities',
  async record(stage) {
    const person = await stage.addPerson('script');
    const options = { name: 'cli', abilities: ['read'], expiresIn: '30d' } as const;
    const token = await stage.inTenant(() => stage.auth.guard('api').issue({ id: person.id }, options));
    await ok(stage.bearing(token.plainText).get('/api'));
    return { person, token };
  },
  async open(stage, { person, token }) {
    expect(await stage.bearing(token.plainText).who('/api')).toBe(person.id);
    const browser = await stage.logIn(person);
    expect((await browser.get('/user/api-tokens')).body).toMatchObject([
      { name: 'cli', abilities: ['read'] },
    ]);
    await browser.send('DELETE', `/user/api-tokens/${token.id}`);
    expect(await stage.bearing(token.plainText).who('/api')).toBe(401);
  },
});

export const otherIds = scene({
  shows: 'tokens find users whose ids are text or value objects',
  async record(stage) {
    const { main } = stage.app.deployment;
    const [clerk, robot] = [
      { id: `007-${stage.tenant}` },
      { id: new Serial((await main.manager.count(Robots)) + 1) },
    ];
    await main.getRepository('staff').insert({ ...clerk });
    await main.getRepository(Robots).insert({ ...robot });
    const issue = async (guard: string, user: { id: unknown }) => ({
      guard,
      id: user.id,
      token: (await stage.inTenant(() => stage.auth.guard(guard).issue(user, { name: 'cli' }))).plainText,
    });
    return [await issue('staff', clerk), await issue('robots', robot)];
  },
  async open(stage, holders) {
    for (const { guard, id, token } of holders)
      expect(await stage.bearing(token).who(`/${guard}`)).toEqual(id);
  },
});

export const pair = scene({
  shows: 'a JWT admits its user as confirmed, and its refresh token refreshes',
  async record(stage) {
    const person = await stage.addPerson('phone');
    const first = (await ok(stage.client().post('/token', credentialsOf(person)))).body;
    const { body } = await ok(stage.client().post('/token/refresh', { refresh_token: first.refresh_token }));
    await ok(stage.bearing(body.access_token).post('/user/confirm-password', { password: person.password }));
    return { person, jwt: body.access_token as string, refreshToken: body.refresh_token as string };
  },
  async open(stage, { person, jwt, refreshToken }) {
    expect(await stage.bearing(jwt).who('/api')).toBe(person.id);
    expect((await stage.bearing(jwt).get('/user/confirmed-password-status')).body).toEqual({
      confirmed: true,
    });
    const { body } = await stage.client().post('/token/refresh', { refresh_token: refreshToken });
    expect(await stage.bearing(body.access_token).who('/api')).toBe(person.id);
  },
});

export const deviceLogin = scene({
  shows:
    'a waiting device can be approved, an approved one gets its pair, and a used code and an unconfirmed pair stay so',
  async record(stage) {
    const person = await stage.addPerson('viewer');
    const user = await stage.logInAndConfirm(person);
    const ask = () => askForCodes(stage.client());
    const [waiting, approved, used] = [await ask(), await ask(), await ask()];
    for (const device of [approved, used]) await ok(device.approveAs(user));
    const jwt = (await ok(used.poll())).body.access_token as string;
    const codes = [waiting, approved, used].map(({ device_code }) => device_code);
    return { person, jwt, codes, userCode: waiting.user_code };
  },
  async open(stage, { person, jwt, codes, userCode }) {
    await ok((await stage.logInAndConfirm(person)).post('/device', { user_code: userCode }));
    const polls = codes.map((device_code) =>
      stage.client().post('/token', { grant_type: GRANT, device_code }),
    );
    expect((await Promise.all(polls)).map(heard)).toEqual(['a pair', 'a pair', 'invalid_grant']);
    expect((await stage.bearing(jwt).post('/user/api-tokens', { name: 'x' })).status).toBe(423);
  },
});
