import { describe, expect, it } from 'vitest';
import { AccountsModule } from '../../../src/accounts/index.js';
import { printSchema } from '../../../src/cli/print-schema.js';
import { organizations } from '../../../src/organizations/index.js';
import { logs } from '../../support/lifecycle.js';
import type { Site } from '../layer.js';
import { dialect, OUR_TABLES, statementsIn } from '../sql-site.js';
import { addUser, startOn } from '../support.js';

const { openSql } = (await import(`../${process.env.TEST_LAYER}.layer.ts`)) as {
  openSql: (tables: string[]) => Promise<{ site: Site }>;
};

describe('the tables that `schema --organizations` prints', () => {
  it.each([undefined, 'tenant_id'])('serve the feature, with the tenant column %s', async (tenantColumn) => {
    const printed = printSchema('sql', { dialect, organizations: 'only', tenantColumn });
    const { site } = await openSql([...OUR_TABLES, ...statementsIn(printed)]);
    const app = await startOn(site, {
      module: { imports: [AccountsModule.forRoot({ features: [organizations()] })] },
      ...(tenantColumn && {
        tenant: () => 'main',
        providers: { users: site.provider({ tenantColumn: 'tenant' }) },
      }),
    });
    const browser = app.browser({ accept: 'application/json' });
    await browser.post('/login', (await addUser(site)).credentials);
    const founded = await browser.post('/organizations', { name: 'Acme 🏯' });
    expect(founded.body).toEqual({ id: 1, name: 'Acme 🏯', role: 'owner' });
    expect((await browser.get('/organizations')).body).toEqual([founded.body]);
    expect(logs.lines.filter((line) => /"(organizations|memberships)"/.test(line))).toEqual([]);
  });
});
