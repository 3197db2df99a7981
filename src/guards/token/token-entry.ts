/** An access token as the app sees it. */
export interface AccessToken {
  id: string;
  name: string;
  abilities: string[];
  createdAt: Date;
  expiresAt: Date | null;
  /** Written at most once a minute. */
  lastUsedAt: Date | null;
}

/** What a request or a list needs to know of an access token. */
export interface TokenEntry {
  id: string;
  expiresAt: number;
  value: {
    name: string;
    abilities: string[];
    createdAt: number;
    expires: boolean;
    lastUsedAt: number | null;
  };
  /** Whether the app's former library issued it, so that it is no record of ours. */
  isFormer?: boolean;
}

export function toAccessToken({ id, value, expiresAt }: TokenEntry): AccessToken {
  return {
    id,
    name: value.name,
    abilities: [...value.abilities],
    createdAt: new Date(value.createdAt),
    expiresAt: value.expires ? new Date(expiresAt) : null,
    lastUsedAt: value.lastUsedAt === null ? null : new Date(value.lastUsedAt),
  };
}
