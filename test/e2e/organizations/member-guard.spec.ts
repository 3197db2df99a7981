import { Controller, Get, Post, UseGuards } from '@nestjs/common';
import { describe, expect, it } from 'vitest';
import { SessionAuthGuard } from '../../../src/index.js';
import {
  CurrentMembership,
  MemberGuard,
  MinimumRole,
  OrganizationParam,
} from '../../../src/organizations/index.js';
import { actingAs } from '../../../src/testing/index.js';
import { recordQueries, sql } from '../../support/database.js';
import { BARE_DRIVER } from '../../support/environment.js';
import { logs } from '../../support/lifecycle.js';
import { bearer } from '../../support/pairs.js';
import { newPassword } from '../accounts/support.js';
import { Tab } from '../accounts/visitor.js';
import { outcome, put, remove, startOrganizations } from './support.js';

const CURRENT = '/user/current-organization';
const header = (id: unknown) => ({ 'x-organization': String(id) });

describe('MemberGuard', () => {
  it('gives an outsider 404 and too low a role 403, from the next request on', async () => {
    const app = await startOrganizations();
    const { id, url, admin, member, outsider } = await app.acme();
    expect((await member.get(`${url}/invoices`)).body).toEqual({
      organizationId: id,
      userId: member.id,
      role: 'member',
    });
    const tries = () =>
      Promise.all(
        [admin, member, outsider, app.api()].map((one) => one.post(`${url}/invoices`).then(outcome)),
      );
    expect(await tries()).toEqual([201, '403 role_too_low', '404 not_found', '401 unauthenticated']);
    await sql(app.dataSource, "UPDATE memberships SET role = 'owner' WHERE user_id = ?", member.id);
    await sql(app.dataSource, 'DELETE FROM memberships WHERE user_id = ?', admin.id);
    expect(await tries()).toEqual(['404 not_found', 201, '404 not_found', '401 unauthenticated']);
  });

  it('goes by the parameter, else the header, else the current organisation', async () => {
    const app = await startOrganizations();
    const { id, other, member } = await app.acme();
    const third = (await app.organizations.create('Initech', member.user)).id;
    const found = async (path: string, headers = {}) => {
      const reply = await member.get(path, headers);
      return reply.body.organizationId ?? outcome(reply);
    };
    expect(await found('/invoices')).toBe('404 organization_required');
    expect((await put(member, CURRENT, { id })).body).toEqual({ id, name: 'Acme', role: 'member' });
    expect(await found('/invoices')).toBe(id);
    expect(await found('/invoices', header(third))).toBe(third);
    expect(await found(`/organizations/${id}/invoices`, header(third))).toBe(id);
    expect(await found(`/invoices?organizationId=${third}`, header(id))).toBe(third);
    // What is named and refused never falls back to the next.
    expect(await found(`/organizations/${other}/invoices`, header(id))).toBe('404 not_found');
    for (const bad of [other, '', `${id}, ${id}`])
      expect(await found('/invoices', header(bad))).toBe('404 not_found');
    expect(outcome(await put(member, CURRENT, { id: other }))).toBe('404 not_found');
    expect((await member.get(CURRENT)).body.id).toBe(id);
    await app.organizations.remove(id, member.id);
    expect(await found('/invoices')).toBe('404 organization_required');
  });

  it('checks the id that the query or the body holds, at any depth', async () => {
    const app = await startOrganizations();
    const { id, other, outsider } = await app.acme();
    const send = (query: string, body: unknown) =>
      outsider.post(`/invoices${query}`, body, header(other)).then(outcome);
    expect(await send(`?organizationId=${other}`, { lines: [{ organizationId: other }] })).toBe(201);
    for (const [query, body] of [
      ['', { organizationId: id }],
      ['', [{ organizationId: other }, { invoice: { organizationId: id } }]],
      ['', { organizationId: [other] }],
      ['', { organization_id: id }],
      [`?organizationId=${other}`, { organizationId: id }],
      [`?organizationId=${other}&organizationId=${id}`, {}],
      [`?orgId=${id}`, {}],
      [`?organization=${id}`, {}],
      ['', { organizationIds: [id] }],
    ] as const)
      expect(await send(query, body), query + JSON.stringify(body)).toBe('404 not_found');
  });

  it('is not satisfied by the header or the current one on a route that names it by another parameter', async () => {
    @Controller()
    @UseGuards(SessionAuthGuard, MemberGuard)
    class Reports {
      @Get(['orgs/:id/reports', 'by/:orgId', 'by-team/:team']) unsaid() {}
      @Get('clinics/:clinic') @OrganizationParam('clinic') said() {}
      @Post('clinics') @OrganizationParam('clinic') inBody() {}
      @Get(['teams/:teamId', 'of/:organizationId']) @OrganizationParam(null) subTeam() {}
      @Get('reports/:id') one() {}
    }
    const app = await startOrganizations({}, {}, { module: { controllers: [Reports] } });
    const warnings = logs.lines.join('\n');
    expect(warnings).toContain('404 on Reports.unsaid, whose parameter "orgId"');
    expect(warnings).toContain('the current organisation on Reports.one. If');
    const { id, other, outsider } = await app.acme();
    await put(outsider, CURRENT, { id: other });
    const status = async (path: string) => (await outsider.get(path, header(other))).status;
    for (const path of ['/orgs/#/reports', '/by/#', '/by-team/#', '/clinics/#', '/of/#'])
      expect(await status(path.replace('#', String(id))), path).toBe(404);
    for (const path of [`/clinics/${other}`, `/teams/${id}`, `/reports/${id}`])
      expect(await status(path), path).toBe(200);
    expect((await outsider.post('/clinics', {})).status).toBe(404);
    expect((await outsider.post('/clinics', { clinic: other })).status).toBe(201);
  });

  it('goes by a parameter in the host too', async () => {
    @Controller({ host: ':organizationId.app.test' })
    class Portal {
      @Get('portal') @UseGuards(SessionAuthGuard, MemberGuard) show() {}
    }
    const app = await startOrganizations({}, {}, { module: { controllers: [Portal] } });
    const { id, other, outsider } = await app.acme();
    const status = async (at: unknown) =>
      (await outsider.get('/portal', { host: `${String(at)}.app.test`, ...header(other) })).status;
    expect([await status(other), await status(id)]).toEqual([200, 404]);
  });

  it.skipIf(BARE_DRIVER)('adds one read, which requests that arrive together share', async () => {
    const app = await startOrganizations();
    const { id, url, member, owner } = await app.acme();
    await put(member, CURRENT, { id });
    const queries = recordQueries(app.dataSource);
    const count = async (path: string) => {
      await member.get(path);
      queries.length = 0;
      expect((await member.get(path)).status).toBe(200);
      return queries.length;
    };
    const plain = await count('/web/me');
    expect([await count(`${url}/invoices`), await count('/invoices')]).toEqual([plain + 1, plain + 1]);
    queries.length = 0;
    const found = await Promise.all(
      [member, owner, member].map(({ user }) => app.organizations.membership(id, user)),
    );
    expect([found.map((one) => one!.role), queries.length]).toEqual([['member', 'owner', 'member'], 1]);
  });

  it('stops start-up for a role that is misspelt, or that no guard would check', async () => {
    @Controller()
    class Misspelt {
      @Get('a') @UseGuards(SessionAuthGuard, MemberGuard) @MinimumRole('Admin') list() {}
    }
    @Controller()
    @MinimumRole('admin')
    class Unguarded {
      @Get('b') @UseGuards(SessionAuthGuard) list() {}
    }
    const start = (controller: any) => startOrganizations({}, {}, { module: { controllers: [controller] } });
    await expect(start(Misspelt)).rejects.toThrow(
      "Misspelt.list has @MinimumRole('Admin'). Use one of: owner, admin, member.",
    );
    await expect(start(Unguarded)).rejects.toThrow(
      'Unguarded.list has @MinimumRole(), which does nothing without',
    );
  });

  it('fails a route that asks for the membership without it', async () => {
    @Controller()
    class Forgot {
      @Get('forgot') @UseGuards(SessionAuthGuard) list(@CurrentMembership('organizationId') id: number) {
        return { id };
      }
    }
    const app = await startOrganizations({}, {}, { module: { controllers: [Forgot] } });
    const { id, owner } = await app.acme();
    expect((await owner.get('/forgot', header(id))).status).toBe(500);
  });
});

describe('the current organisation', () => {
  it('belongs to one login, and outlasts a change of its password', async () => {
    const app = await startOrganizations({}, { passwordChange: true });
    const { id, member } = await app.acme();
    const phone = await app.login({ email: member.email, password: member.password });
    await put(member, CURRENT, { id });
    expect(outcome(await phone.get(CURRENT))).toBe('404 organization_required');
    const changed = await put(member, '/user/password', {
      current_password: member.password,
      ...newPassword(),
    });
    expect([changed.status < 300, (await member.get('/invoices')).body.organizationId]).toEqual([true, id]);
  });

  it("stays with a pair through a refresh, and is not an API token's", async () => {
    const app = await startOrganizations();
    const { id, member } = await app.acme();
    const { email, password } = member;
    const pair = (await app.api().post('/token', { email, password })).body;
    expect(outcome(await put(app.api(bearer(pair.access_token)), CURRENT, { id }))).toBe(200);
    const next = (await app.api().post('/token/refresh', { refresh_token: pair.refresh_token })).body;
    expect((await app.api(bearer(next.access_token)).get('/invoices')).body.organizationId).toBe(id);

    const script = app.api(
      bearer((await app.auth.guard('api').issue(member.user, { name: 'ci' })).plainText),
    );
    expect(outcome(await script.get('/invoices'))).toBe('404 organization_required');
    expect(outcome(await script.get('/invoices', header(id)))).toBe(200);
    expect(outcome(await remove(script, `/organizations/${id}/members/${member.id}`))).toBe(
      '401 unauthenticated',
    );
  });

  it.each(['web', 'jwt'])('works with actingAs on the guard %s', async (guard) => {
    const app = await startOrganizations();
    const { id, member } = await app.acme();
    const acting = app.api(actingAs(app.nest, member.id, { guard }));
    expect(outcome(await acting.get('/invoices'))).toBe('404 organization_required');
    await put(acting, CURRENT, { id });
    expect((await acting.get('/invoices')).body).toEqual({
      organizationId: id,
      userId: member.id,
      role: 'member',
    });
  });

  it("is a browser's only one, and else the one that it is sent to choose", async () => {
    const app = await startOrganizations();
    const { id, other, member, outsider } = await app.acme();
    const tabOf = ({ cookies }: typeof member) => new Tab(Object.assign(app.pages(), { cookies }));
    expect((await tabOf(member).open('/invoices')).reply.body.organizationId).toBe(id);

    await app.organizations.add(id, outsider.user);
    const tab = await tabOf(outsider).open('/invoices');
    expect(tab.path).toBe('/organizations');
    await tab.submit(tab.forms.find(({ fields }) => fields.id === String(other))!);
    expect([tab.path, tab.reply.body.organizationId]).toEqual(['/invoices', other]);
  });
});
