import { isIPv4, isIPv6 } from 'node:net';

/** What counts as one address: an IPv6 customer holds a whole /64. */
export function addressGroup(ip: string | undefined): string {
  // Some proxies append the client's port, which changes with every connection.
  const address =
    /^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/
      .exec(ip ?? '')
      ?.slice(1)
      .find(Boolean) ??
    ip ??
    '';
  if (isIPv4(address)) return address;
  if (!isIPv6(address)) return 'unknown';
  // The URL parser gives the canonical form, without a dotted tail or leading zeros.
  const [head = [], tail = []] = new URL(`http://[${address.split('%')[0]}]`).hostname
    .slice(1, -1)
    .split('::')
    .map((half) => (half ? half.split(':') : []));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  if (groups.slice(0, 6).join(':') !== '0:0:0:0:0:ffff') return `${groups.slice(0, 4).join(':')}::/64`;
  return groups
    .slice(6)
    .flatMap((group) => [parseInt(group, 16) >> 8, parseInt(group, 16) & 0xff])
    .join('.');
}
