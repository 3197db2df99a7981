import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { sql } from 'drizzle-orm';
import { describe, expect, it } from 'vitest';
import { printSchema } from '../../../src/cli/print-schema.js';
import { storeContract } from '../../../src/testing/index.js';
import { drizzleStore } from '../../../src/drizzle/index.js';
import { expectSoundTables, USER_IDS } from '../../support/organization-tables.js';
import { openDb } from '../drizzle.layer.js';
import { dialect, folderOf, MADE_BY, temporaryFolder, wholeDatabase, type Place } from '../sql-site.js';

/** Gives what it prints, which lists the statements that it runs. */
async function push({ url }: Place, schema = printSchema('drizzle', { dialect })) {
  const cwd = temporaryFolder(folderOf('drizzle'));
  writeFileSync(join(cwd, 'schema.ts'), schema);
  const kit = join(folderOf('drizzle'), 'node_modules/drizzle-kit/bin.cjs');
  const flags = [
    '--dialect',
    dialect === 'postgres' ? 'postgresql' : dialect,
    '--schema',
    'schema.ts',
    '--url',
    url,
  ];
  const { stdout, stderr } = await promisify(execFile)(
    process.execPath,
    [kit, 'push', ...flags, '--verbose'],
    { cwd },
  );
  return stdout + stderr;
}

/** What the manual gives for a table of format 2. Until then, MySQL's query plan decides how drizzle-kit reads its indexes. */
const REORDER = 'ALTER TABLE auth_audit MODIFY logged_at BIGINT NOT NULL AFTER actor';
const EARLIER = MADE_BY['an earlier release'];

/** An app's own schema, by the type of its users' id. */
function usersSchema(userId: string) {
  const core = dialect === 'postgres' ? 'pg' : dialect;
  const id = {
    postgres: {
      integer: 'serial()',
      bigint: "bigserial({ mode: 'number' })",
      uuid: 'uuid()',
      text: 'text()',
    },
    mysql: {
      integer: 'int()',
      bigint: "bigint({ mode: 'number' })",
      uuid: 'char({ length: 36 })',
      text: 'varchar({ length: 40 })',
      'unsigned-integer': 'int({ unsigned: true })',
      'unsigned-bigint': "bigint({ mode: 'number', unsigned: true })",
    },
    sqlite: { integer: 'integer()', bigint: 'integer()', uuid: 'text()', text: 'text()' },
  }[dialect][userId as 'text'];
  return `import * as t from 'drizzle-orm/${core}-core';\nexport const people = t.${core}Table('users', { id: t.${id}.primaryKey() });`;
}

// On MariaDB drizzle-kit misreads every table, and would add each primary key again.
describe.skipIf(process.env.TEST_CLIENT || process.env.TEST_DB === 'mariadb')(
  'drizzle-kit push, with our tables in the schema',
  () => {
    it.each([
      ['our SQL', MADE_BY['our SQL']],
      ['an earlier release', dialect === 'mysql' ? [...EARLIER, REORDER] : EARLIER],
    ])('finds nothing to change in those that %s made', async (_, tables) => {
      const place = await wholeDatabase();
      await openDb({ place, tables });
      expect(await push(place)).toContain('No changes detected');
    });

    it.runIf(dialect === 'mysql')(
      "at most makes two indexes anew in an earlier release's, as they are",
      async () => {
        const place = await wholeDatabase();
        await openDb({ place, tables: EARLIER });
        const printed = await push(place);
        expect(printed).toMatch(/No changes detected|Changes applied/);
        expect([
          [],
          [
            'DROP INDEX `tenant` ON `auth_audit`;',
            'DROP INDEX `tenant_2` ON `auth_audit`;',
            'CREATE INDEX `tenant` ON `auth_audit` (`tenant`,`owner`,`logged_at`);',
            'CREATE INDEX `tenant_2` ON `auth_audit` (`tenant`,`actor`,`logged_at`);',
          ],
        ]).toContainEqual(printed.match(/^.*;$/gm) ?? []);
      },
    );

    it('makes tables that keep our contract, and then finds nothing to change', async () => {
      const place = await wholeDatabase();
      expect(await push(place)).toMatch(/CREATE TABLE .auth_records./);
      const store = drizzleStore({ db: await openDb({ place, tables: [] }) }).open();
      const tests: (() => Promise<void>)[] = [];
      storeContract(
        (_, run) => tests.push(run),
        () => store,
      );
      for (const run of tests) await run();
      expect(await push(place)).toContain('No changes detected');
    });

    it.each(USER_IDS)(
      'makes sound tables of organisations for users whose id is %s, and then finds nothing to change',
      async (userId, _, id) => {
        const place = await wholeDatabase();
        const schema =
          usersSchema(userId) +
          printSchema('drizzle', { dialect, organizations: true, users: 'people', userId });
        expect(await push(place, schema)).toContain('Changes applied');
        const db = await openDb({ place, tables: [] });
        const run = async (statement: string) => {
          if (dialect === 'sqlite') return (await db.run(sql.raw(statement))).rows;
          const result = await db.execute(sql.raw(statement));
          return result.rows ?? result[0];
        };
        await run(`INSERT INTO users VALUES (${id})`);
        await expectSoundTables(run, 'users', id);
        expect(await push(place, schema)).toContain('No changes detected');
      },
    );

    it('would drop one that the schema lacked', async () => {
      const place = await wholeDatabase();
      await openDb({ place, tables: MADE_BY['our SQL'] });
      const lacking = printSchema('drizzle', { dialect }).replace(
        'export const authCounters',
        'const authCounters',
      );
      expect(await push(place, lacking)).toMatch(/DROP TABLE .auth_counters./);
    });
  },
);
