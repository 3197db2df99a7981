import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TypeOrmModuleOptions } from '@nestjs/typeorm';

const { PORT, HOST, DATABASE_URL, DATA_DIR, AUTH_SECRET, NODE_ENV } = process.env;

export const isDevelopment = NODE_ENV !== 'production';
export const port = Number(PORT || 3000);
/** This machine only, unless you say otherwise: the seeded passwords are no secret. */
export const host = HOST || '127.0.0.1';
export const appUrl = `http://localhost:${port}`;

const dataDir = DATA_DIR || join(__dirname, '../.data');
mkdirSync(dataDir, { recursive: true });

export const database: TypeOrmModuleOptions = DATABASE_URL
  ? { type: 'postgres', url: DATABASE_URL }
  : { type: 'sqljs', location: join(dataDir, 'example.sqlite'), autoSave: true };

/** A real app sets AUTH_SECRET. This one keeps a random secret in a file, so a restart logs nobody out. */
export const secret = AUTH_SECRET || keptSecret(join(dataDir, 'secret'));

function keptSecret(file: string): string {
  if (!existsSync(file)) writeFileSync(file, randomBytes(32).toString('hex'), { mode: 0o600 });
  return readFileSync(file, 'utf8');
}
