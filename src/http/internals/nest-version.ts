import { dirname } from 'node:path';
import { ParseUUIDPipe } from '@nestjs/common';
import { logger } from '../../support/errors.js';
import { installedVersion } from './check.js';

// Nest does not export its version, and the disk may hold another copy than the one that runs, or none beside
// a bundle. So the running code says whether it is too old, and the disk only gives the number.

const [MAJOR, MINOR] = [10, 4];
const NEEDED = `nestjs-gatehouse needs Nest ${MAJOR}.${MINOR} or later`;

/** Throws if this is an older Nest than we support. One whose version is unknown may start. */
export function assertNestIsSupported(): void {
  if (isKnownToBeRecent()) return;
  const version = [dirname(process.argv[1] ?? '.'), process.cwd()]
    .map((folder) => installedVersion('@nestjs/core', folder))
    .find(Boolean);
  if (!version) return logger.warn(`${NEEDED}. This app's may be older: we could not read its version.`);
  const [major = NaN, minor = NaN] = version.split('.').map(Number);
  if (major < MAJOR || (major === MAJOR && minor < MINOR))
    throw new Error(`${NEEDED}, but this app has @nestjs/core ${version}. Update its @nestjs packages.`);
}

/** 10.4.0 taught this pipe UUIDs of version 7. */
function isKnownToBeRecent(): boolean {
  return 7 in ((ParseUUIDPipe as unknown as { uuidRegExps?: object }).uuidRegExps ?? {});
}
