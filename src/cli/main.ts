#!/usr/bin/env node
import { parseArgs } from 'node:util';
import { printSchema, type SchemaKind, type SchemaOptions } from './print-schema.js';

const USAGE = `Usage: nestjs-gatehouse schema prisma|drizzle|sql --dialect postgres|mysql|sqlite [--prefix auth_]

Prints the tables in which nestjs-gatehouse keeps its records, for your own schema or migration.`;

try {
  const { positionals, values } = parseArgs({
    allowPositionals: true,
    options: {
      dialect: { type: 'string' },
      prefix: { type: 'string' },
      help: { type: 'boolean', short: 'h' },
    },
  });
  const [command, kind, ...more] = positionals;
  if (values.help) console.log(USAGE);
  else if (command !== 'schema' || more.length > 0) throw new Error('The one command is "schema".');
  else process.stdout.write(printSchema(kind as SchemaKind, values as SchemaOptions));
} catch (error) {
  console.error(`${(error as Error).message}\n\n${USAGE}`);
  process.exitCode = 2;
}
