import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { html } from '../../src/accounts/index.js';
import { isRefusedForGood } from '../../src/accounts/core/mail/smtp-refusal.js';
import { isEmailAddress, newAddressProblem } from '../../src/accounts/core/users/email-address.js';
import { setupFor, stepsOf } from '../../src/accounts/features/two-factor/totp.js';
import { en, ja } from '../support/texts.js';

/** "12345678901234567890" in base32. */
const RFC_SECRET = 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ';
const anyText = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({ unit: fc.constantFrom(...'a@.,;<>"\'& \r\n\0'.split('')) }),
);

describe('accounts', () => {
  it.each([
    [59, '94287082'],
    [1111111109, '07081804'],
    [1111111111, '14050471'],
    [1234567890, '89005924'],
    [2000000000, '69279037'],
    [20000000000, '65353130'],
  ])("accepts the last six digits of RFC 6238's SHA-1 vector at %i", (seconds, code) => {
    expect(stepsOf(code.slice(2), RFC_SECRET, seconds * 1000)).toEqual([Math.floor(seconds / 30)]);
    expect(stepsOf(code.slice(2), RFC_SECRET, (seconds + 60) * 1000)).toEqual([]);
  });

  it('makes a QR code for any names', () => {
    const name = fc.oneof(anyText, fc.constantFrom('\ud800', 'あ'.repeat(500)));
    fc.assert(
      fc.property(name, name, (issuer, label) => {
        expect(new URL(setupFor(RFC_SECRET, issuer, label).url).searchParams.get('secret')).toBe(RFC_SECRET);
      }),
      { numRuns: 30 },
    );
  });

  it('keeps any value in a template as text', () => {
    fc.assert(
      fc.property(anyText, (text) => {
        expect(html`${text}${[text]}`.toString()).not.toMatch(/[<>"']|&(?!amp;|lt;|gt;|quot;|#39;)/);
      }),
    );
  });

  it('takes for an address only what names one mailbox', () => {
    for (const address of ["o'brien+tag@mail.example", '山田@例え.example'])
      expect(isEmailAddress(address)).toBe(true);
    fc.assert(
      fc.property(fc.nat(11), fc.constantFrom(...'@,;<>" \r\n\0\u2028'.split('')), (at, mark) => {
        const address = 'ann@ex.test';
        expect(isEmailAddress(address.slice(0, at) + mark + address.slice(at))).toBe(false);
      }),
    );
  });

  it('takes for a new address only a domain that a mailer reads as it is written', () => {
    const domain = fc.string({ unit: fc.constantFrom(...'ab1-._!。｡ü例%'.split('')), maxLength: 6 });
    for (const good of ['ann@example.test', 'ann@bücher.example', 'ann@xn--bcher-kva.example'])
      expect(newAddressProblem(good)).toBeUndefined();
    fc.assert(
      fc.property(domain, (text) => {
        if (/[_!。｡%]/.test(text)) expect(newAddressProblem(`ann@a${text}b.test`)).toBe('error.email');
      }),
    );
  });

  it('lets no address that a server quotes turn a refusal for good into an outage', () => {
    const word = fc.constantFrom('relay', 'sender', 'authenticate', '5.1.7', 'a', '.', '-');
    const address = fc
      .tuple(fc.array(word), fc.array(word))
      .map((parts) => parts.map((one) => one.join('')).join('@'));
    fc.assert(
      fc.property(address, fc.integer({ min: 400, max: 556 }), (to, responseCode) => {
        const error = { responseCode, command: 'RCPT TO', response: `${responseCode} <${to}>: unknown user` };
        expect(isRefusedForGood(error)).toBe(responseCode >= 550 || responseCode === 501);
        expect(isRefusedForGood({ ...error, command: 'MAIL FROM' })).toBe(false);
      }),
    );
    fc.assert(fc.property(fc.anything(), (thrown) => !isRefusedForGood(thrown)));
  });

  it.each([
    ['5.1.1 <a@b.test>: Recipient address rejected: User unknown in relay recipient table', true],
    ['5.1.1 No such user (mx-relay.b.test)', true],
    ['5.1.1 <a@b.test>: Sender address rejected: User unknown in local recipient table', false],
  ])('takes an unknown mailbox for a refusal, unless it is ours: %s', (words, isRefused) => {
    expect(isRefusedForGood({ responseCode: 550, command: 'RCPT TO', response: `550 ${words}` })).toBe(
      isRefused,
    );
  });

  it('has the same placeholders in Japanese as in English', () => {
    const placeholders = (texts: object) =>
      Object.entries(texts).map(([key, text]) => [key, text.match(/\{\w+\}/g)?.sort()]);
    expect(placeholders(ja)).toEqual(placeholders(en));
  });
});
