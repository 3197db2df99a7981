const BASE = 'http://local.invalid';
const MAX_LENGTH = 4096;

/** The URL as an encoded path, if every browser would read it as one on this site. */
export function localPath(url: unknown): string | undefined {
  // Browsers drop tabs and line breaks, and read a backslash as a slash.
  if (typeof url !== 'string' || url.length > MAX_LENGTH || !/^\/(?![/\\])\P{Cc}*$/u.test(url))
    return undefined;
  const { pathname, search, hash } = new URL(url, BASE);
  // "/.//other.example" shows its two slashes only now.
  return pathname.startsWith('//') ? undefined : pathname + search + hash;
}
