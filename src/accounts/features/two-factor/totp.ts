import { HOTP, Secret, TOTP } from 'otpauth';
import { renderSVG } from 'uqr';

const STEP = 30_000;

export interface TwoFactorSetup {
  /** The QR code. */
  svg: string;
  /** What the QR code holds: `otpauth://…`. */
  url: string;
  secretKey: string;
}

/** 160 bits, in base32. */
export function newSecret(): string {
  return new Secret({ size: 20 }).base32;
}

/** The time steps, of now and its two neighbours, whose code this is. Spaces and full-width digits are fine. */
export function stepsOf(typed: string, base32: string, now = Date.now()): number[] {
  const token = typed.normalize('NFKC').replace(/[\s-]/g, '');
  if (!/^\d{6}$/.test(token)) return [];
  const secret = Secret.fromBase32(base32);
  const step = Math.floor(now / STEP);
  return [step - 1, step, step + 1].filter(
    (counter) => HOTP.validate({ token, secret, counter, window: 0 }) === 0,
  );
}

export function setupFor(secretKey: string, issuer: string, label: string): TwoFactorSetup {
  // A colon parts the two in the URL. Short names keep the QR code coarse enough to scan.
  const plain = (text: string) => Buffer.from(text.replaceAll(':', ' ').slice(0, 80)).toString();
  const url = new TOTP({ issuer: plain(issuer), label: plain(label), secret: secretKey }).toString();
  const svg = renderSVG(url, { border: 4, pixelSize: 1 }).replace(
    '<svg ',
    '<svg width="208" height="208" shape-rendering="crispEdges" ',
  );
  return { svg, url, secretKey };
}
