#!/usr/bin/env node
import { parseArgs } from 'node:util';
import { printSchema, type SchemaKind, type SchemaOptions } from './print-schema.js';

const USAGE = `Usage: nestjs-gatehouse schema prisma|drizzle|sql --dialect postgres|mysql|sqlite [--prefix auth_]

Prints the tables in which nestjs-gatehouse keeps its records, for your own schema or migration.

  --organizations         Also prints your own tables "organizations" and "memberships".
  --organizations-only    Prints only those two, for a schema that has ours already.
  --users users           Your users' table, Prisma model (User by default) or Drizzle constant.
  --user-id integer       The type of its column "id": integer, bigint, uuid or text.
                          On MySQL also unsigned-integer or unsigned-bigint.
  --tenant-column <name>  Gives each organisation a tenant, in a column such as tenant_id.`;

try {
  const { positionals, values } = parseArgs({
    allowPositionals: true,
    options: {
      dialect: { type: 'string' },
      prefix: { type: 'string' },
      organizations: { type: 'boolean' },
      'organizations-only': { type: 'boolean' },
      users: { type: 'string' },
      'user-id': { type: 'string' },
      'tenant-column': { type: 'string' },
      help: { type: 'boolean', short: 'h' },
    },
  });
  const [command, kind, ...more] = positionals;
  const options = {
    ...values,
    organizations: values['organizations-only'] ? 'only' : values.organizations,
    userId: values['user-id'],
    tenantColumn: values['tenant-column'],
  };
  if (values.help) console.log(USAGE);
  else if (command !== 'schema' || more.length > 0) throw new Error('The one command is "schema".');
  else process.stdout.write(printSchema(kind as SchemaKind, options as SchemaOptions));
} catch (error) {
  console.error(`${(error as Error).message}\n\n${USAGE}`);
  process.exitCode = 2;
}
