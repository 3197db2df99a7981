import { describe, expect, it, vi } from 'vitest';
import { AuditLog, sessionGuard } from '../../src/index.js';
import { run } from '../support/app.js';
import { at, startTenants, TENANCIES, whose } from '../support/tenants.js';
import { ANN } from '../support/users.js';

describe.each(TENANCIES)('support staff with tenants by %s', (tenancy) => {
  it('impersonate only the users of their own tenant, and only there', async () => {
    const web = sessionGuard({ provider: 'users', impersonation: { allow: () => true } });
    const app = await startTenants(tenancy, { auth: { guards: { web } } });
    const ann = await app.login(ANN, at('acme'));
    const { result: stranger } = await run(await app.login(ANN, at('bolt')), (auth) => auth.onceUsingId(2));
    expect((await run(ann, (auth) => auth.impersonate(stranger!))).status).toBe(500);
    expect(await ann.who()).toBe(1);

    await run(ann, (auth) => auth.impersonate({ id: 2 }));
    expect(await whose(ann, 'bolt')).toBe(401);
    await ann.post('/login', ANN, at('bolt'));
    const { result } = await run(ann, async (auth) => [await auth.id(), await auth.impersonator()], {
      headers: at('bolt'),
    });
    expect([result, await ann.who()]).toEqual([[1, null], 2]);
  });

  it("read only their own tenant's audit log, which forgetting a namesake leaves whole", async () => {
    const app = await startTenants(tenancy, { auth: { audit: true } });
    const typesIn = async (tenant: string | null, user?: object) =>
      (await app.auth.runInTenant(tenant, () => app.nest.get(AuditLog).list({ user }))).map(
        ({ type }) => type,
      );
    await app.login(ANN, at('acme'));
    await app.browser(at('bolt')).post('/login', { ...ANN, password: 'wrong' });
    await vi.waitFor(async () => expect(await typesIn('bolt', { id: 1 })).toEqual(['failed']), 10_000);
    await app.auth.forTenant('bolt').forgetUser({ id: 1 });
    expect([await typesIn('acme'), await typesIn('acme', { id: 1 }), await typesIn(null)]).toEqual([
      ['login'],
      ['login'],
      [],
    ]);
  });
});
