import type { Count } from '../support/throttle.js';

/** Where a link is stored. */
export interface LinkRecord {
  kind: string;
  id: string;
}

/** A mail that is being prepared. `MailLimits` and `Links` note here what depends on whether it gets sent. */
export class Draft {
  /** Its link. Once that is void or has expired, the mail is no longer worth sending. */
  link?: LinkRecord & { expiresAt: number };
  /** What its link carries that another link of its kind may not, such as a sign-up's values. */
  carries: unknown[] = [];
  /** Earlier links, which stay good until the transport has taken this mail. */
  replaces: LinkRecord[] = [];
  /** Names the one client for which its link works, if it does not work for all. */
  asker = '';
  /** What it has used of the limits. That is given back if the mail is given up. */
  readonly counts: Count[] = [];

  /** Takes over what the request has counted for this mail. */
  adopt({ asker = '', counts }: Partial<Asked>): void {
    this.asker = asker;
    this.counts.push(...(counts?.splice(0) ?? []));
  }
}

/** A request for a mail, as the limits see it. */
export type Asked = Pick<Draft, 'asker' | 'counts'>;
