import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseBasic, parseBearer } from '../../src/guards/authorization.js';
import { localPath } from '../../src/guards/session/local-path.js';
import { newAccessToken, parseAccessToken } from '../../src/guards/token/access-token-format.js';
import { fromUserKey, toUserKey } from '../../src/providers/user-key.js';
import { parseDuration } from '../../src/support/duration.js';
import { Keyring } from '../../src/support/keyring.js';
import { addressGroup } from '../../src/throttle/address.js';
import { SECRET } from '../support/environment.js';

const anyText = fc.string({ unit: 'binary' });
const check = (property: fc.IProperty<any>) => fc.assert(property, { numRuns: 500 });

/** `text` with something put in, taken out or swapped. */
const damaged = (text: string) =>
  fc
    .tuple(fc.nat(text.length), fc.nat(2), fc.oneof(fc.string({ maxLength: 2 }), anyText))
    .map(([at, removed, added]) => text.slice(0, at) + added + text.slice(at + removed))
    .filter((other) => other !== text);

describe('an encrypted cookie', () => {
  const keys = new Keyring([SECRET]);

  it('opens as it was sealed, for its own purpose only', () => {
    check(
      fc.property(
        anyText,
        (text) =>
          keys.decrypt('a', keys.encrypt('a', text)) === text &&
          keys.decrypt('b', keys.encrypt('a', text)) === null,
      ),
    );
  });

  it('does not open after any damage', () => {
    check(
      fc.property(
        fc.oneof(damaged(keys.encrypt('a', 'a login')), anyText),
        (text) => keys.decrypt('a', text) === null,
      ),
    );
  });
});

describe('tokens', () => {
  it('parse to their parts, and a damaged one never to the same', () => {
    const { plainText, ...parts } = newAccessToken();
    expect(parseAccessToken(parseBearer(`Bearer ${plainText}`))).toEqual(parts);
    check(
      fc.property(damaged(plainText), (text) => {
        expect(parseAccessToken(text)).not.toEqual(parts);
      }),
    );
  });

  it('come out of a header as printable text, or not at all', () => {
    check(
      fc.property(fc.oneof(anyText, fc.string()), (text) =>
        [undefined, text.trim()].includes(parseBearer(`Bearer ${text}`)),
      ),
    );
    expect(
      ['Bearer a b', 'Bearer', 'Bearera', 'Basic a', 'x Bearer a', 'Bearer a\n'].map(parseBearer),
    ).toEqual(Array(6).fill(undefined));
  });

  it('Basic credentials survive any password', () => {
    const header = (password: string) => `Basic ${Buffer.from(`ann:${password}`).toString('base64')}`;
    check(
      fc.property(anyText, (password) => {
        expect(parseBasic(header(password))).toEqual({ name: 'ann', password });
      }),
    );
    check(fc.property(damaged(header('secret')), (text) => !parseBasic(text)?.name.includes(':')));
  });
});

it('a local path stays on our origin, and is fit for a header', () => {
  const piece = fc.constantFrom(
    '/',
    '\\',
    '.',
    '..',
    '%2f',
    '%2e',
    '\t',
    '\r\n',
    ' ',
    '@',
    ':',
    '?',
    '#',
    'other.example',
    'https:',
    'あ',
  );
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      const path = localPath(`/${pieces.join('')}`) ?? '/';
      return (
        new URL(path, 'https://app.example/login').origin === 'https://app.example' && /^\/[!-~]*$/.test(path)
      );
    }),
    { numRuns: 5000 },
  );
  expect(localPath('/注文?page=2')).toBe('/%E6%B3%A8%E6%96%87?page=2');
});

it('an id keeps its type and value in a session', () => {
  const ids = fc.oneof(
    fc.string({ minLength: 1 }),
    fc.maxSafeInteger(),
    fc.bigInt(),
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  );
  check(
    fc.property(ids, (id) => {
      expect(fromUserKey(toUserKey(id)!)).toEqual(id);
    }),
  );
});

it('an address counts once, however it is written', () => {
  check(
    fc.property(fc.ipV4(), (ip) =>
      [ip, `::ffff:${ip}`, `${ip}:4711`].every((form) => addressGroup(form) === ip),
    ),
  );
  check(
    fc.property(
      fc.ipV6(),
      (ip) =>
        addressGroup(`[${ip.toUpperCase()}]:443`) === addressGroup(ip) && addressGroup(ip) !== 'unknown',
    ),
  );
  expect(['2001:0db8::1', '2001:db8:0:0:1:2:3:4', 'fe80::1%eth0', 'x', undefined].map(addressGroup)).toEqual([
    '2001:db8:0:0::/64',
    '2001:db8:0:0::/64',
    'fe80:0:0:0::/64',
    'unknown',
    'unknown',
  ]);
});

it('a duration is milliseconds or has a unit', () => {
  expect([250, '250ms', '90s', '1.5h', '30 days'].map((value) => parseDuration(value, 'x'))).toEqual([
    250, 250, 90_000, 5_400_000, 2_592_000_000,
  ]);
  for (const value of ['120', '', '2 fortnights', '-1h', 0, NaN, Infinity, null, true])
    expect(() => parseDuration(value as any, 'idleTimeout'), String(value)).toThrow('"idleTimeout"');
});
