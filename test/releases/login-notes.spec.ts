import { describe, expect, it } from 'vitest';
import { newPassword } from '../e2e/accounts/support.js';
import { organizationsDataSource } from '../e2e/organizations/support.js';
import type { Browser } from '../support/browser.js';
import { sql } from '../support/database.js';
import { HOUR, travel } from '../support/lifecycle.js';
import { bearer } from '../support/pairs.js';
import { ANN } from '../support/users.js';
import { startInstance, thisRelease, type Release } from './instance.js';
import { hasSecondRelease, secondRelease } from './second-release.js';
import { createSite } from './site.js';

const CURRENT = '/user/current-organization';

async function start() {
  const [site, dataSource] = [await createSite(), await organizationsDataSource()];
  await sql(dataSource, "INSERT INTO organizations (name) VALUES ('Acme')");
  await sql(dataSource, "INSERT INTO memberships (organization_id, user_id, role) VALUES (1, 1, 'owner')");
  const auth = (release: Release) => ({
    store: site.storeFor(release),
    guards: {
      web: release.sessionGuard({ provider: 'users' }),
      api: release.jwtGuard({ provider: 'users' }),
    },
  });
  const instanceOf = (release: Release, more = {}) =>
    startInstance(release, { dataSource, auth, accounts: { tokens: { guard: 'api' }, ...more } });
  const old = await instanceOf(secondRelease());
  const now = await instanceOf(thisRelease, { features: [thisRelease.organizations()] });
  const choose = async (client: Browser) =>
    expect((await client.send('PUT', CURRENT, { body: { id: 1 } })).status).toBe(200);
  return { old, now, choose };
}

describe.runIf(hasSecondRelease)('a login with notes, beside the second release,', () => {
  it('is served, extended, listed and ended there, and keeps its notes meanwhile', async () => {
    const { old, now, choose } = await start();
    const here = now.client();
    await here.post('/login', { ...ANN, remember: true });
    await choose(here);
    const there = Object.assign(old.client(), { cookies: here.cookies });
    travel(HOUR);
    expect([await there.who('/web'), (await there.get('/user/devices')).body.length]).toEqual([1, 1]);
    expect((await here.get(CURRENT)).body.id).toBe(1);
    await there.post('/logout');
    expect(await here.who('/web')).toBe(401);
  });

  it('outlasts a change of its password there, and only has to choose again', async () => {
    const { old, now, choose } = await start();
    const here = now.client();
    await here.post('/login', ANN);
    await choose(here);
    const there = Object.assign(old.client(), { cookies: here.cookies });
    await there.send('PUT', '/user/password', { body: { current_password: ANN.password, ...newPassword() } });
    expect([await here.who('/web'), (await here.get(CURRENT)).body.code]).toEqual([
      1,
      'organization_required',
    ]);
  });

  it('keeps them when its pair is refreshed there', async () => {
    const { old, now, choose } = await start();
    const first = (await now.client().post('/token', ANN)).body;
    await choose(now.client(bearer(first.access_token)));
    const next = (await old.client().post('/token/refresh', { refresh_token: first.refresh_token })).body;
    expect(await old.client(bearer(next.access_token)).who('/api')).toBe(1);
    expect((await now.client(bearer(next.access_token)).get(CURRENT)).body.id).toBe(1);
  });
});
