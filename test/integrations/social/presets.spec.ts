import { inspect } from 'node:util';
import { describe, expect, it } from 'vitest';
import { logs } from '../../support/lifecycle.js';
import { microsoftAccount, STAND_INS, startFacebook, TENANTS } from '../../support/social/providers.js';
import { startSocialApp } from '../../support/social/social-app.js';
import { CLIENT } from '../../support/social/stand-in.js';
import { comeBack } from '../../support/social/visit.js';

type Name = keyof typeof STAND_INS;

async function start(name: Name, options = {}) {
  const idp = await STAND_INS[name]();
  return { idp, app: await startSocialApp({ [name]: idp.provider(options) }) };
}

const ANN = {
  oidc: { subject: 'ann-1', emailVerified: true },
  oauth2: { issuer: 'https://chat.example', subject: '7', emailVerified: true },
  google: {
    issuer: 'https://accounts.google.com',
    subject: '1076915035',
    email: 'ann@gmail.com',
    emailVerified: true,
  },
  microsoft: {
    issuer: `https://login.microsoftonline.com/${TENANTS.contoso}/v2.0`,
    subject: '00000000-0000-0000-66f3-3332eca7ea81',
    emailVerified: false,
  },
  apple: {
    issuer: 'https://appleid.apple.com',
    subject: '001234.abcdef.0987',
    email: 'x7@privaterelay.appleid.com',
    emailVerified: true,
  },
  line: { issuer: 'https://access.line.me', subject: 'U1234567890abcdef', emailVerified: false },
  github: {
    issuer: 'https://github.com/login/oauth',
    subject: '583231',
    nickname: 'ann',
    emailVerified: true,
  },
  facebook: {
    issuer: 'https://www.facebook.com',
    subject: '10158000000000001',
    avatar: 'https://cdn.example/ann',
    emailVerified: false,
  },
};

describe.each(Object.keys(STAND_INS) as Name[])('%s', (name) => {
  it('tells who the user is, with state and PKCE, and shows no token', async () => {
    const { idp, app } = await start(name);
    const { body, text } = await app.visit();
    expect(body).toMatchObject({
      provider: name,
      name: 'Ann Lee',
      email: 'ann@example.com',
      hasAccessToken: true,
      ...ANN[name],
    });
    expect(idp.calls.find(({ params }) => params.state)!.params).toMatchObject({
      code_challenge_method: 'S256',
    });
    expect(text).not.toMatch(/access-|eyJ/);
  });

  it('tells a cancelled login, a refusal and an outage apart, and logs no secret', async () => {
    const { idp, app } = await start(name);
    idp.error =
      { apple: 'user_cancelled_authorize', line: 'ACCESS_DENIED' }[name as string] ?? 'access_denied';
    const cancelled = await app.visit({ data: 'linking' });
    expect([cancelled.body.code, cancelled.headers['x-data']]).toEqual(['provider_cancelled', '"linking"']);
    idp.error = undefined;
    for (const callback of [{ code: 'code-made-up' }, { iss: 'https://other.example' }]) {
      idp.callback = callback;
      expect((await app.visit()).body).toMatchObject({ statusCode: 401, code: 'provider_refused' });
    }
    idp.callback = {};
    for (const outage of [
      { status: 502 },
      { status: 429 },
      { body: '<h1>Maintenance</h1>' },
      { status: 307, headers: { location: '/moved' } },
    ]) {
      idp.outage = outage;
      expect((await app.visit()).body).toMatchObject({ statusCode: 503, code: 'provider_unavailable' });
    }
    const { browser, back } = await app.begin();
    idp.close();
    expect((await comeBack(browser, back)).body.code).toBe('provider_unavailable');
    expect(idp.calls.map(({ path }) => path)).not.toContain('/moved');
    expect(logs.lines).toHaveLength(7);
    expect(inspect(logs.lines)).not.toMatch(/code-|access-|eyJ|client-secret/);
  });

  it('gives a user without an address', async () => {
    const { idp, app } = await start(name);
    idp.account = { ...idp.account, email: undefined, emails: undefined, mail: undefined };
    expect((await app.visit()).body).toMatchObject({
      subject: ANN[name].subject,
      email: null,
      emailVerified: false,
    });
  });
});

it.each(['oidc', 'google', 'microsoft', 'apple', 'line'] as const)(
  '%s verifies signature, nonce and audience',
  async (name) => {
    const { idp, app } = await start(name);
    const { issuer, subject } = (await app.visit()).body;
    const statuses = async () => [
      (await app.visit()).status,
      (await app.fromToken(await idp.idToken())).status,
    ];
    expect((await app.fromToken(await idp.idToken())).body).toMatchObject({ issuer, subject });
    idp.claims = { nonce: 'another' };
    expect(await statuses()).toEqual([401, 200]);
    for (const fault of [
      { claims: { aud: 'their-app' } },
      { claims: { iss: 'https://other.example' } },
      { claims: {}, forges: true },
    ]) {
      Object.assign(idp, fault);
      expect(await statuses()).toEqual([401, 401]);
    }
  },
);

it.each(['github', 'facebook', 'oauth2'] as const)(
  '%s takes only access tokens that were issued to us',
  async (name) => {
    const isOwnToken = (token: string): boolean => idp.tokens.get(token)?.clientId === CLIENT.clientId;
    const { idp, app } = await start(name, name === 'oauth2' ? { isOwnToken } : {});
    expect((await app.fromToken(idp.accessToken())).body).toMatchObject(ANN[name]);
    for (const token of [idp.accessToken('their-app'), 'made-up'])
      expect((await app.fromToken(token)).status).toBe(401);
  },
);

it('oauth2 takes no token from an app unless it can tell whose it is', async () => {
  const { idp, app } = await start('oauth2');
  expect((await app.fromToken(idp.accessToken())).status).toBe(401);
  expect(logs.lines.join()).toContain('isOwnToken');
});

describe('google', () => {
  it('gives one identity under both spellings of its issuer', async () => {
    const { idp, app } = await start('google');
    idp.claims = { iss: 'accounts.google.com' };
    expect((await app.visit()).body).toMatchObject(ANN.google);
  });

  it('vouches only for addresses that Google hosts', async () => {
    const { idp, app } = await start('google');
    for (const [claims, expected] of [
      [{ email: 'ann@example.com' }, false],
      [{ email: 'ann@notgmail.com' }, false],
      [{ email: 'ann@example.com', hd: 'example.com' }, true],
      [{ email: 'ann@example.com', hd: 'example.com', email_verified: false }, false],
    ] as const) {
      idp.claims = claims;
      expect((await app.visit()).body.emailVerified).toBe(expected);
    }
  });

  it('checks the hosted domain in the token', async () => {
    const { idp, app } = await start('google', { hostedDomain: 'example.com' });
    for (const [hd, status] of [
      ['example.com', 200],
      ['other.example', 401],
      [undefined, 401],
    ]) {
      idp.claims = { hd, email: 'ann@example.com' };
      expect([(await app.visit()).status, (await app.fromToken(await idp.idToken())).status]).toEqual([
        status,
        status,
      ]);
    }
  });
});

describe('microsoft', () => {
  it("makes another tenant's user with the same oid and address somebody else", async () => {
    const { idp, app } = await start('microsoft');
    idp.account = microsoftAccount(TENANTS.other, { email_verified: true });
    const issuer = `https://login.microsoftonline.com/${TENANTS.other}/v2.0`;
    expect((await app.visit()).body).toMatchObject({ issuer, emailVerified: false });
    idp.claims = { xms_edov: true };
    idp.callback = { iss: issuer };
    expect((await app.visit()).body.emailVerified).toBe(true);
    idp.claims = { iss: ANN.microsoft.issuer };
    expect((await app.visit()).status).toBe(401);
  });

  it.each([
    ['common', [200, 200, 200]],
    ['organizations', [200, 200, 401]],
    ['consumers', [401, 401, 200]],
    [TENANTS.contoso, [200, 401, 401]],
  ])('admits to %s only its accounts', async (tenant, expected) => {
    const { idp, app } = await start('microsoft', { tenant });
    const statuses = [];
    for (const id of Object.values(TENANTS)) {
      idp.account = microsoftAccount(id);
      statuses.push((await app.visit()).status);
    }
    expect(statuses).toEqual(expected);
  });

  it("refuses a token signed with a key that is another tenant's only", async () => {
    const { idp, app } = await start('microsoft');
    idp.issuer = microsoftAccount(TENANTS.personal).iss;
    expect((await app.visit()).status).toBe(401);
  });

  it.each([undefined, 'contoso.example'])('does not start with %s as its tenant', async (tenant) => {
    await expect(start('microsoft', { tenant })).rejects.toThrow("must be a tenant's id");
  });
});

describe('apple', () => {
  it('has the name once, and takes the address from the signed token only', async () => {
    const { idp, app } = await start('apple');
    expect([(await app.visit()).body.name, (await app.visit()).body.name]).toEqual(['Ann Lee', null]);
    idp.claims = { email_verified: 'false' };
    for (const user of ['{"email":"bob@example.com","name":{"firstName":{}}}', '{', 'null']) {
      idp.callback = { user };
      expect((await app.visit()).body).toMatchObject({
        email: ANN.apple.email,
        emailVerified: false,
        name: null,
      });
    }
  });

  it('reports a wrong key in the log or at start-up', async () => {
    const { app } = await start('apple', { keyId: 'OTHER' });
    expect((await app.visit()).status).toBe(503);
    expect(logs.lines.join()).toContain('invalid_client');
    await expect(start('apple', { privateKey: 'AuthKey.p8' })).rejects.toThrow('the text of the .p8 file');
  });
});

describe('github', () => {
  it('accepts a callback without iss', async () => {
    const { idp, app } = await start('github');
    idp.callback = { iss: undefined };
    expect((await app.visit()).status).toBe(200);
  });

  it('vouches for the primary address only if that one is verified', async () => {
    const { idp, app } = await start('github');
    idp.account.emails[1].verified = false;
    expect((await app.visit()).body).toMatchObject({ email: 'ann@example.com', emailVerified: false });
    idp.account = { ...idp.account, email: 'public@example.com', emails: undefined };
    expect((await app.visit()).body).toMatchObject({ email: 'public@example.com', emailVerified: false });
  });

  it('takes a used-up rate limit for an outage', async () => {
    const { idp, app } = await start('github');
    idp.routes['GET /user/emails'] = () => ({
      status: 403,
      headers: { 'x-ratelimit-remaining': '0' },
      body: {},
    });
    expect((await app.visit()).status).toBe(503);
  });
});

describe('facebook', () => {
  it('calls the version that it is given', async () => {
    const idp = await startFacebook(undefined, 'v30.0');
    const app = await startSocialApp({ facebook: idp.provider({ version: 'v30.0' }) });
    expect((await app.visit()).body).toMatchObject(ANN.facebook);
  });

  it("takes Limited Login's ID token as the same identity", async () => {
    const { idp, app } = await start('facebook');
    const { issuer, subject } = ANN.facebook;
    const claims = { sub: subject, email: 'ann@example.com', email_verified: true };
    expect((await app.fromToken(await idp.idToken(claims))).body).toMatchObject({
      issuer,
      subject,
      emailVerified: false,
    });
    expect((await app.fromToken(await idp.idToken({ ...claims, aud: 'their-app' }))).status).toBe(401);
  });
});

it("line takes no app's token that is signed with the channel secret", async () => {
  const { idp, app } = await start('line');
  expect((await app.fromToken(await idp.idToken(idp.account, { secret: CLIENT.clientSecret }))).status).toBe(
    401,
  );
});
