import { describe, expect, it, vi } from 'vitest';
import {
  AccountDeletion,
  ApiTokens,
  Passkeys,
  PasswordChange,
  PasswordConfirmation,
  Profile,
  TwoFactor,
  TwoFactorEnrolment,
} from '../../../src/accounts/index.js';
import { Settings } from '../../../src/accounts/core/settings/settings.js';
import { Identities } from '../../../src/accounts/features/social/identities.js';
import { AuditLog } from '../../../src/index.js';
import { Invitations, Organizations, organizations } from '../../../src/organizations/index.js';
import { oidc } from '../../../src/social/index.js';
import { run } from '../../support/app.js';
import { PAGE } from '../../support/browser.js';
import { actAs, supportGuards } from '../../support/impersonation.js';
import { en, ja } from '../../support/texts.js';
import { ANN, BOB } from '../../support/users.js';
import { organizationsDataSource, outcome, put } from '../organizations/support.js';
import { pathIn } from './everything.js';
import { startSite, TWO_FACTOR } from './people.js';
import { linkOf, own, startAccounts, STRONG, submit, who } from './support.js';

const ann = { id: 1, email: ANN.email };

/** Bob acts as Ann, who has a second factor, in an app with every way in. */
async function start() {
  const app = await startAccounts(
    {
      activity: true,
      passkeys: true,
      profile: { fields: ['name', 'email'] },
      deletion: { delete: () => expect.unreachable() },
      apiTokens: { guard: 'api' },
      features: [organizations()],
      social: {
        providers: { idp: oidc({ issuer: 'http://127.0.0.1:1', clientId: 'app', clientSecret: 'secret' }) },
      },
    },
    { dataSource: await organizationsDataSource(), auth: { guards: supportGuards(), audit: true } },
  );
  const owner = await app.login(ANN);
  await app.nest.get(TwoFactor).import(ann, 'JBSWY3DPEHPK3PXP');
  const bob = await app.login(BOB);
  await bob.post('/user/confirm-password', BOB);
  expect((await actAs(own(bob), 1)).result).toEqual([1, 2]);
  const refusals = async () =>
    (await app.nest.get(AuditLog).list({ user: 2, limit: 200 })).filter(
      ({ type, actor, user }) => type === 'impersonationRefused' && actor === 2 && user === 1,
    );
  return { ...app, owner, bob, refusals };
}

describe('an impersonator in Accounts', () => {
  it('gets a 403 from every route that changes a credential or needs a confirmed identity', async () => {
    const { nest, bob, refusals } = await start();
    const settings = nest.get(Settings);
    const guarded = settings.routes.filter(
      ({ changesCredential, access }) => changesCredential || access === 'confirmed',
    );
    expect(new Set(guarded.map(({ path }) => path)).size).toBeGreaterThan(8);
    for (const route of guarded) {
      const [{ method }, url] = [route, pathIn(settings, route, 'idp')];
      const { body } = await bob.send(method, url, { body: method === 'POST' ? {} : undefined });
      expect([method, url, body]).toMatchObject([method, url, { statusCode: 403, code: 'impersonating' }]);
    }
    expect((await refusals()).map(({ action }) => action).reverse()).toEqual(guarded.map(({ name }) => name));
    expect((await bob.post('/user/confirm-password', ANN)).status).toBe(403);
    expect((await bob.get('/sensitive')).status).toBe(403);
  });

  it("gets a 403 from the services behind those routes, in the app's own controller", async () => {
    const { nest, bob, refusals, mails } = await start();
    const [groups, invitations, by] = [nest.get(Organizations), nest.get(Invitations), { by: ann }];
    const { id } = await groups.create('Acme', ann);
    await groups.add(id, { id: 2 });
    const sent = await invitations.send({ organization: id, email: 'cat@example.test' });
    await invitations.send({ email: ANN.email });
    const mail = await vi.waitUntil(
      () => mails.find(({ to, text }) => to === ANN.email && text.includes('/invitations/')),
      20_000,
    );
    const calls = [
      () => groups.rename(id, 'Mine', by),
      () => groups.delete(id, by),
      () => groups.setRole(id, 2, 'owner', by),
      () => groups.remove(id, 2, by),
      () => groups.handOver(id, 2, by),
      () => invitations.send({ organization: id, email: 'mine@example.test', ...by }),
      () => invitations.send({ email: 'mine@example.test', ...by }),
      () => invitations.withdraw(sent.id, { organization: id, ...by }),
      () => invitations.accept(linkOf(mail).split('/').pop()!, ann),
      () => nest.get(PasswordChange).change(ANN.password, STRONG),
      () => nest.get(PasswordConfirmation).confirm(ANN.password),
      () => nest.get(Profile).update(ann, { email: 'mine@example.test' }),
      () => nest.get(TwoFactor).disable(ann),
      () => nest.get(TwoFactor).import(ann, 'GEZDGNBVGY3TQOJQ'),
      () => nest.get(TwoFactorEnrolment).begin(ann, { force: true }),
      () => nest.get(TwoFactorEnrolment).generateRecoveryCodes(ann),
      () => nest.get(TwoFactorEnrolment).turnOff(ann),
      () => nest.get(Passkeys).rename(ann, 'any', 'Mine'),
      () => nest.get(Passkeys).remove(ann, 'any'),
      () => nest.get(Identities).unlink(ann, 'any'),
      () => nest.get(ApiTokens).create(ann, { name: 'Mine' }),
      () => nest.get(AccountDeletion).delete(ann),
    ];
    for (const call of calls)
      expect([String(call), (await run(own(bob), call)).body.code]).toEqual([String(call), 'impersonating']);
    expect(await refusals()).toHaveLength(calls.length);
    expect(await nest.get(TwoFactor).isEnabled(ann)).toBe(true);
  });

  it('may look at organisations, found one and switch to it, and do nothing else to them', async () => {
    const { nest, bob, owner, mails } = await start();
    const { id } = (await bob.post('/organizations', { name: 'Acme' })).body;
    expect(outcome(await put(bob, '/user/current-organization', { id }))).toBe(200);
    expect((await bob.get(`/organizations/${id}/members`)).body).toMatchObject([{ userId: 1 }]);
    expect(outcome(await owner.get('/user/current-organization'))).toBe('404 organization_required');

    await nest.get(Invitations).send({ email: ANN.email });
    const mail = await vi.waitUntil(() => mails.find(({ text }) => text.includes('/invitations/')), 20_000);
    expect(outcome(await bob.post(new URL(linkOf(mail)).pathname))).toBe('403 impersonating');
    const open = organizations().routes!.filter((one) => one.method !== 'GET' && !one.changesCredential);
    expect(open.map(({ name }) => name)).toEqual([
      'createOrganization',
      'switchOrganization',
      'acceptInvitation',
    ]);
  });

  it('gets back from a user who has yet to set up a required second factor, and sets none up', async () => {
    const app = await startSite(
      { twoFactor: { required: ({ id }) => id === 1 } },
      { auth: { guards: supportGuards() } },
    );
    const tab = await app.logIn(BOB);
    await actAs(own(tab.browser), 1);
    expect([(await tab.open('/')).path, await who(tab.browser)]).toEqual([TWO_FACTOR, 403]);
    expect((await submit(tab.browser, TWO_FACTOR)).status).toBe(403);
    await tab.submit(en['impersonation.stop']!);
    expect([tab.path, await who(tab.browser)]).toEqual(['/', 2]);
  });

  it('sees a banner with a way back, and the owner sees that somebody was there', async () => {
    const { bob, owner } = await start();
    Object.assign(bob.headers, PAGE);
    expect((await bob.get('/user/devices')).text).toContain(`You are acting as ${ANN.email}.`);
    const refused = await bob.get('/user/two-factor-recovery-codes', { 'accept-language': 'ja' });
    expect([refused.status, refused.text]).toEqual([
      403,
      expect.stringContaining(ja['error.impersonating']!),
    ]);
    const devices = (await owner.get('/user/devices', PAGE)).text;
    expect(devices).toContain('Staff acting as you');
    expect(devices).not.toContain(en['impersonation.stop']);

    expect((await submit(bob, '/logout', { stop_impersonating: '1' })).headers.location).toBe('/');
    expect(await who(bob)).toBe(2);
    expect((await bob.get('/user/devices')).text).not.toContain(en['impersonation.stop']);
    const seen = { ip: '127.0.0.1', userAgent: null, at: expect.any(String), impersonated: true };
    expect((await owner.get('/user/activity')).body[0]).toEqual({ type: 'impersonationStopped', ...seen });
    expect((await bob.get('/user/activity', { accept: 'text/html' })).text).not.toContain(
      en['activity.impersonationStarted'],
    );
  });
});
