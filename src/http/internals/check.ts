import { readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { logger } from '../../support/errors.js';

// This folder holds every place where we wrap or read what Nest, Express, Fastify or express-session keep
// private. Any release of theirs may change such a thing, so each file checks for it as the app starts.

const PACKAGES = ['@nestjs/core', 'express', 'fastify', 'express-session'];

/** Gives `present`. If it is false, the log says what is missing, what that costs, and which versions run. */
export function reliesOn(present: boolean, what: string, otherwise: string): boolean {
  if (present) return true;
  const versions = PACKAGES.flatMap(nameAndVersion).join(', ') || 'versions unknown';
  logger.error(
    `nestjs-gatehouse relies on ${what}, which this app lacks (${versions}). ${otherwise} ` +
      'Update nestjs-gatehouse, or report these versions to us.',
  );
  return false;
}

/** From the disk: bundlers would try to follow a require(), and some of these export no package.json. */
export function installedVersion(name: string, from = process.cwd()): string | undefined {
  const folder = resolve(from);
  try {
    const text = readFileSync(join(folder, 'node_modules', name, 'package.json'), 'utf8');
    return String((JSON.parse(text) as { version?: unknown }).version);
  } catch {
    return dirname(folder) === folder ? undefined : installedVersion(name, dirname(folder));
  }
}

function nameAndVersion(name: string): string[] {
  const version = installedVersion(name);
  return version ? [`${name} ${version}`] : [];
}
