import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, it } from 'vitest';
import { generated, OUR_MODELS, USER_MODEL } from '../prisma.layer.js';
import { dialect, temporaryFolder } from '../sql-site.js';

const program = (client: string) => `
import { PrismaClient } from '${client}/index.js';
import { prismaProvider } from '${resolve('src/prisma/index.js')}';

class PrismaService extends PrismaClient {}
declare const client: PrismaClient;
declare const untyped: any;
const extended = client.$extends({});
const model = 'user';

export const roles: number[] = [
  prismaProvider({ client: PrismaService, model: 'user' }).userType!.role,
  prismaProvider({ client, model }).userType!.role,
  prismaProvider({ client: extended, model }).userType!.role,
  prismaProvider({ client: async () => client, model }).userType!.role,
  prismaProvider<{ own: number }>({ client: PrismaService, model }).userType!.own,
];
export const unknown: unknown[] = [
  prismaProvider({ client: 'PRISMA', model }).userType!.any,
  prismaProvider({ client: Symbol(), model }).userType!.any,
  prismaProvider({ client: untyped, model }).userType!.any,
  prismaProvider({ model }).userType!.any,
];
// @ts-expect-error
prismaProvider({ client: PrismaService, model: 'usr' });
// @ts-expect-error
prismaProvider({ client, model }).userType!.rol;
`;

it.runIf(dialect === 'postgres')("infers the user's type and the models' names from a client", async () => {
  const file = join(temporaryFolder(), 'app.ts');
  writeFileSync(file, program(await generated(USER_MODEL + OUR_MODELS)));
  const flags =
    '--ignoreConfig --noEmit --strict --skipLibCheck --experimentalDecorators --module nodenext --target es2023 --types node';
  const said = await new Promise((done) =>
    execFile(
      process.execPath,
      ['node_modules/typescript/bin/tsc', ...flags.split(' '), file],
      (error, text) => done(error ? text || error : ''),
    ),
  );
  expect(said).toBe('');
});
