import type { Count } from '../limits/throttle.js';
import type { LinkCarrier, LinkRecord } from '../records/links.js';

/** A mail that is being prepared. `MailLimits` and `Links` note here what depends on whether it gets sent. */
export class Draft implements LinkCarrier {
  link?: LinkCarrier['link'];
  carries: unknown[] = [];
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
