import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { PROVIDER_KINDS } from '../support/app.js';
import { laravelApp, replay } from './replay.js';

const file = process.env.TEST_LARAVEL_SCENARIOS ?? 'test/laravel/recordings/scenarios.json';
const { tables, scenarios } = JSON.parse(readFileSync(file, 'utf8'));

/** Where we differ on purpose: what our last request gives. */
const OURS: Record<string, object> = {
  "Laravel's logout forgets every remembered device": { results: [{ user: 1 }] },
  'a changed password leaves sessions and remember cookies working': { results: [null, false] },
  'a copied remember cookie outlives logout': { results: [null, false], rememberCookie: 'cleared' },
  'a null value matches an empty column': { results: [false, null] },
  'an unknown column goes to the database': { status: 400 },
  'two password keys alone match the first user': { results: [false, null] },
  "an earlier user's remember cookie outlives a switch of user": { results: [null, false] },
  'id still answers for a deleted user': { results: [null, null] },
};

describe.each(PROVIDER_KINDS)('as Laravel, on the %s provider', (kind) => {
  for (const { name, steps, caution } of scenarios) {
    it.skipIf(caution && !OURS[name])(caution ? `differs: ${name}` : name, async () => {
      const { actual, expected } = await replay(await laravelApp(kind, tables), steps);
      if (caution) expect(actual.at(-1)).toMatchObject(OURS[name]!);
      else expect(actual).toEqual(expected);
    });
  }
});
