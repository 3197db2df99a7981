import { readFileSync } from 'node:fs';
import { Controller, Get, UseGuards } from '@nestjs/common';
import { expect, it } from 'vitest';
import { databaseProvider, SessionAuthGuard, sessionGuard } from '../../src/index.js';
import { remove as deleteAs, startOrganizations } from '../e2e/organizations/support.js';
import { startApp } from '../support/app.js';
import { sql } from '../support/database.js';
import { actAs } from '../support/impersonation.js';
import { ANN, BOB, seededDataSource } from '../support/users.js';
import { ArticlesController } from './samples/articles.controller.js';
import { ProjectsController } from './samples/projects.controller.js';
import { Roles, RolesGuard } from './samples/roles.guard.js';

@Controller()
class Payroll {
  @Get('payroll')
  @Roles(['admin'])
  @UseGuards(SessionAuthGuard, RolesGuard)
  show() {}
}

/** Ann is a member, and Bob an admin. */
async function start() {
  const dataSource = await seededDataSource();
  await sql(dataSource, 'CREATE TABLE people (id INTEGER PRIMARY KEY, email TEXT, password TEXT, role TEXT)');
  await sql(
    dataSource,
    "INSERT INTO people SELECT id, email, password, CASE id WHEN 2 THEN 'admin' ELSE 'member' END FROM users",
  );
  const articles = new Map([1, 2, 1].map((authorId, id) => [String(id), { authorId }]));
  const app = await startApp({
    dataSource,
    auth: {
      guards: { web: sessionGuard({ provider: 'people', impersonation: { allow: () => true } }) },
      providers: { people: databaseProvider({ table: 'people' }) },
    },
    module: {
      controllers: [Payroll, ArticlesController],
      providers: [{ provide: 'articles', useValue: articles }],
    },
  });
  return { articles, guest: app.browser(), ann: await app.login(ANN), bob: await app.login(BOB) };
}

it.each(['roles.guard.ts', 'articles.controller.ts', 'projects.controller.ts'])(
  'docs/roles.md shows the very %s that runs here',
  (sample) => {
    expect(readFileSync('docs/roles.md', 'utf8')).toContain(
      readFileSync(`test/docs/samples/${sample}`, 'utf8'),
    );
  },
);

it("the roles guard admits the role that it names, and gives an impersonator the target's", async () => {
  const { guest, ann, bob } = await start();
  const statuses = await Promise.all(
    [guest, ann, bob].map(async (one) => (await one.get('/payroll')).status),
  );
  expect(statuses).toEqual([401, 403, 200]);
  await actAs(bob, 1);
  expect((await bob.get('/payroll')).status).toBe(403);
});

it('CASL lets an author or an admin delete an article', async () => {
  const { guest, ann, bob, articles } = await start();
  const remove = async (browser: typeof ann, id: number) =>
    (await browser.send('DELETE', `/articles/${id}`)).status;
  expect([await remove(guest, 0), await remove(ann, 1), await remove(ann, 0), await remove(bob, 2)]).toEqual([
    401, 403, 200, 200,
  ]);
  expect([...articles.keys()]).toEqual(['1']);
});

it("CASL lets a project's lead or an admin delete it, within their own organisation", async () => {
  const projects = new Map<string, object>();
  const module = {
    controllers: [ProjectsController],
    providers: [{ provide: 'projects', useValue: projects }],
  };
  const { id, other, admin, member, outsider } = await (await startOrganizations({}, {}, { module })).acme();
  projects
    .set('mias', { organizationId: id, leadId: member.id })
    .set('adams', { organizationId: id, leadId: 0 });
  const statuses = [];
  for (const [who, organization, project] of [
    [outsider, other, 'mias'],
    [member, id, 'adams'],
    [member, id, 'mias'],
    [admin, id, 'adams'],
  ] as const)
    statuses.push((await deleteAs(who, `/organizations/${organization}/projects/${project}`)).status);
  expect([statuses, projects.size]).toEqual([[404, 403, 200, 200], 0]);
});
