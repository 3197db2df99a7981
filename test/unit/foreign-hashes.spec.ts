import { inspect } from 'node:util';
import bcrypt from 'bcrypt';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { createHasher } from '../../src/config/hashing-options.js';
import { parseForeign } from '../../src/moving-in/hashes/parse-foreign.js';
import { logger } from '../../src/support/errors.js';
import { CHEAP_SAMPLES, sample, SAMPLES } from '../support/foreign-hashes.js';
import { hashOf } from '../support/users.js';

const hasherWith = (options = {}) => createHasher({ rounds: 4, ...options });
const accepts = (hash: string, passwords: string[], options = {}) =>
  Promise.all(passwords.map((password) => hasherWith(options).verify(password, hash)));
const upgraded = (password: string, hash: string) => hasherWith().rehash!(password, hash);
const warnings = () => vi.spyOn(logger, 'warn').mockClear().mockReturnValue().mock.calls;

describe("other frameworks' hashes", () => {
  it.each(SAMPLES)(
    'reads $format by $madeBy, before and after an upgrade',
    async ({ password, hash, pepper }) => {
      const next = await hasherWith({ pepper }).rehash!(password, hash);
      expect(next).toMatch(/^\$2[ab]\$04\$.{53}$/);
      for (const stored of [hash, next])
        expect(await accepts(stored, [password, `x${password}`], { pepper })).toEqual([true, false]);
    },
  );

  it('wants them upgraded only with upgradeForeign', () => {
    const wanted = (options: object) =>
      SAMPLES.filter(({ hash }) => hasherWith(options).needsRehash(hash)).map(({ hash }) => hash);
    expect(wanted({})).toEqual([]);
    expect(wanted({ upgradeForeign: true })).toEqual(
      SAMPLES.filter((one) => !one.pepper).map(({ hash }) => hash),
    );
  });

  it.each(['spring-bcrypt', 'django-bcrypt'])('stores no tail that %s did not vouch for', async (format) => {
    const { password, hash } = sample(format);
    expect(await accepts(await upgraded(`${password}typo`, hash), [password])).toEqual([true]);
  });

  it('goes on covering the whole of a long password', async () => {
    const { password, hash } = sample('phpass-P');
    expect(await accepts(await upgraded(password, hash), [`${password}x`])).toEqual([false]);
  });

  it("keeps Better Auth's spellings through one upgrade and the next", async () => {
    const { password, hash } = sample('better-auth-nfkc');
    const spellings = [password, password.normalize('NFKC')];
    const first = await upgraded(password, hash);
    const second = await createHasher({ rounds: 5 }).rehash!(password, first);
    expect([...(await accepts(first, spellings)), ...(await accepts(second, spellings))]).not.toContain(
      false,
    );
    expect(await accepts(hashOf(spellings[1]!), [password])).toEqual([false]);
  });

  it('trims as WordPress does, also after an upgrade', async () => {
    const { password, hash } = sample('wordpress-bcrypt');
    for (const stored of [hash, await upgraded(`${password} `, hash)])
      expect(await accepts(stored, [password, ` ${password}\n`, `${password}\u3000`])).toEqual([
        true,
        true,
        false,
      ]);
  });

  it('does not take a password with a trailing NUL for the password', async () => {
    const { password, hash } = sample('django-pbkdf2_sha256');
    expect(await accepts(hash, [`${password}\0`])).toEqual([false]);
  });

  it('lets the event loop turn while it checks phpass', async () => {
    const { password, hash } = sample('wordpress-phpass');
    const order: string[] = [];
    const check = parseForeign(hash)!.matches(password);
    setImmediate(() => order.push('other work'));
    order.push(String(await check));
    expect(order).toEqual(['other work', 'true']);
  });

  it.each([
    hashOf('x').replace('$04$', '$31$'),
    ...[
      ['wordpress-bcrypt', '$04$', '$20$'],
      ['django-pbkdf2_sha256', '$1000$', '$2000000000$'],
      ['django-argon2', 'm=64', 'm=4194304'],
      ['django-argon2', 't=1', 't=4000000'],
      ['werkzeug-scrypt', ':1024:', ':1048576:'],
      ['werkzeug-scrypt', ':8:1$', ':8:100000$'],
      ['wordpress-phpass', '$P$7', '$P$S'],
    ].map(([format, cheap, costly]) => sample(format!).hash.replace(cheap!, () => costly!)),
  ])('refuses the cost of %s, and says so', async (hash) => {
    const lines = warnings();
    expect(await accepts(hash, ['x'])).toEqual([false]);
    expect(lines).toEqual([[expect.stringContaining('too much time or memory')]]);
  });

  it('never takes a stored text for a password in the clear', async () => {
    for (const hash of ['secret', '{noop}secret', 'plain$$secret', '!secret'])
      expect(await accepts(hash, ['secret', hash])).toEqual([false, false]);
  });
});

describe('the hash parsers', () => {
  const piece = fc.oneof(
    fc.constantFrom('', '$', ':', '0', '1', '=', ',', '-1', '1e9', 'm=8,', '9'.repeat(400), '\0', 'あ'),
    fc.string({ maxLength: 4 }),
  );
  const damaged = fc
    .tuple(fc.constantFrom(...CHEAP_SAMPLES), fc.nat(160), fc.oneof(fc.nat(4), fc.constant(999)), piece)
    .map(
      ([{ hash }, at, cut, added]) =>
        hash.slice(0, at % hash.length) + added + hash.slice((at % hash.length) + cut),
    );

  it('give a cost or nothing for any text', () => {
    fc.assert(
      fc.property(
        fc.oneof(damaged, fc.string({ unit: 'binary' }), fc.base64String({ size: 'medium' })),
        (text) => {
          expect(parseForeign(text)?.seconds ?? 1).toBeGreaterThan(0);
        },
      ),
      { seed: 1, numRuns: 3000 },
    );
  });

  it('let no wrong password match a damaged hash, and never throw', async () => {
    let checked = 0;
    await fc.assert(
      fc.asyncProperty(damaged, async (text) => {
        const parsed = parseForeign(text);
        if (!parsed || parsed.seconds > 0.01) return;
        checked++;
        expect(await parsed.matches('wrong')).toBe(false);
      }),
      { seed: 2, numRuns: 600 },
    );
    expect(checked).toBeGreaterThan(50);
  });
});

describe('a pepper', () => {
  const { password, hash, pepper = '' } = sample('devise-pepper');

  it('is needed for its hashes, and leaves older hashes working', async () => {
    expect([await accepts(hash, [password]), await accepts(hashOf('x'), ['x'], { pepper })]).toEqual([
      [false],
      [true],
    ]);
  });

  it('goes into new and upgraded hashes as Devise would put it', async () => {
    const hasher = createHasher({ rounds: 5, pepper });
    for (const stored of [await hasher.hash(password), await hasher.rehash!(password, hash)])
      expect(await bcrypt.compare(password + pepper, `$2b$${stored.slice(4)}`)).toBe(true);
    expect(inspect(hasher, { depth: 9 })).not.toContain(pepper);
  });

  it('guards the whole of a new long password', async () => {
    const long = 'あ'.repeat(30);
    const stored = await hasherWith({ pepper }).hash(long);
    expect(await accepts(stored, [long, `${long}x`], { pepper })).toEqual([true, false]);
    expect(await accepts(stored, [long])).toEqual([false]);
  });

  it.each([{ pepper: 1 }, { upgradeForeign: 'false' }, { upgradeForeign: true, rehashOnLogin: false }])(
    'and upgradeForeign are checked: %o',
    (options) => expect(() => hasherWith(options)).toThrow(`"hashing.${Object.keys(options)[0]}"`),
  );
});

describe('a failed login', () => {
  /** The bcrypt rounds that it takes. */
  async function workOf(hasher: ReturnType<typeof createHasher>, stored: string, password = 'wrong') {
    const spies = [vi.spyOn(bcrypt, 'hash'), vi.spyOn(bcrypt, 'compare')];
    vi.clearAllMocks();
    await hasher.verify(password, stored);
    const settings = spies.flatMap(({ mock }) => mock.calls.map((call) => String(call[1])));
    return settings.reduce((sum, setting) => sum + 2 ** Number(setting.slice(4, 6)), 0);
  }

  it('does the work of the costliest bcrypt hash, once it has been sampled or met', async () => {
    const [sampled, unaware] = [hasherWith(), hasherWith()];
    await sampled.learnTiming!(async () => [hashOf('x'), hashOf('x', 7)]);
    expect([await workOf(sampled, ''), await workOf(sampled, hashOf('x', 5))]).toEqual([128, 128]);
    expect([
      await workOf(unaware, ''),
      await workOf(unaware, hashOf('x', 7)),
      await workOf(unaware, ''),
    ]).toEqual([16, 128, 128]);
  });

  it('does the same work on an upgraded hash, which has fewer spellings to try', async () => {
    const { password, hash } = sample('wordpress-phpass');
    const [stored, wrong] = [await upgraded(password, hash), 'cafe\u0301'.repeat(20)];
    expect([await workOf(hasherWith(), stored, wrong), await workOf(hasherWith(), '', wrong)]).toEqual([
      64, 64,
    ]);
  });

  it('is not slowed by one odd row, which the log names by its cost', async () => {
    const [hasher, lines] = [hasherWith(), warnings()];
    await hasher.learnTiming!(async () => [hashOf('x'), hashOf('x').replace('$04$', '$16$')]);
    expect(lines).toEqual([[expect.stringContaining('bcrypt (cost 16)')]]);
    expect(await workOf(hasher, '')).toBe(16);
  });

  it('lets nobody in on the password of the hash that sets the pace', async () => {
    const [hasher, { password, hash }] = [hasherWith(), sample('better-auth-scrypt')];
    await hasher.learnTiming!(async () => [hash]);
    expect(await hasher.verify(password, '')).toBe(false);
  });
});
