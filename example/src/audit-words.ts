import type { AuditEntry } from 'nestjs-gatehouse';
import type { Translate } from './language.js';

/** By `type`, or by `type.action` where the action makes it something else. */
const WORDS: Record<string, [en: string, ja: string] | undefined> = {
  login: ['Logged in', 'ログイン'],
  logout: ['Logged out', 'ログアウト'],
  failed: ['Failed login', 'ログインの失敗'],
  'failed.confirm': ['Mistake at a confirmation', '本人確認の入力ミス'],
  lockout: ['Blocked after too many tries', '試行回数の超過による制限'],
  otherDeviceLogout: ['Other devices logged out', 'ほかの端末のログアウト'],
  'otherDeviceLogout.revokeLogin': ['One device logged out', '端末1台のログアウト'],
  'otherDeviceLogout.logoutEverywhere': ['Logged out on every device', 'すべての端末のログアウト'],
  rememberTheft: ['A copied login was ended', '複製されたログインの終了'],
  impersonationStarted: ['Began to act as a member', '代理操作の開始'],
  impersonationStopped: ['Stopped acting as a member', '代理操作の終了'],
  impersonationDenied: ['Not allowed to act as a member', '代理操作の拒否'],
  impersonationRefused: ['A change by staff was refused', '代理操作中の変更の拒否'],
  passwordResetSent: ['Reset link sent', '再設定リンクの送信'],
  registered: ['Account created', 'アカウントの作成'],
  verified: ['Address verified', 'メールアドレスの確認'],
  passwordReset: ['Password reset', 'パスワードの再設定'],
  passwordChanged: ['Password changed', 'パスワードの変更'],
  'passwordChanged.setPassword': ['Password set', 'パスワードの設定'],
  'passwordChanged.proveAddress': ['Password set by a mailed link', 'メールのリンクによるパスワードの設定'],
  'passwordChanged.keepPassword': ['Sign-up password confirmed by mail', '登録時のパスワードをメールで確定'],
  'passwordChanged.removePassword': ['Unverified password removed', '未確認のパスワードの削除'],
  twoFactorEnabled: ['Two-factor turned on', '2段階認証の有効化'],
  twoFactorDisabled: ['Two-factor turned off', '2段階認証の無効化'],
  twoFactorChallenged: ['Two-factor code asked for', '2段階認証コードの要求'],
  twoFactorFailed: ['Wrong two-factor code', '2段階認証コードの誤り'],
  recoveryCodeUsed: ['Recovery code used', 'リカバリーコードの使用'],
  recoveryCodesGenerated: ['New recovery codes made', 'リカバリーコードの再発行'],
  profileUpdated: ['Profile changed', 'プロフィールの変更'],
  emailChangeRequested: ['New address asked for', 'メールアドレスの変更の申請'],
  emailChanged: ['Address changed', 'メールアドレスの変更'],
  accountDeleted: ['Account deleted', 'アカウントの削除'],
  deviceApproved: ['Device login approved', '端末のログインの許可'],
  deviceRefused: ['Device login refused', '端末のログインの拒否'],
  apiTokenCreated: ['API token created', 'APIトークンの作成'],
  apiTokenRevoked: ['API token revoked', 'APIトークンの無効化'],
  passkeyAdded: ['Passkey added', 'パスキーの追加'],
  passkeyRemoved: ['Passkey removed', 'パスキーの削除'],
  passkeyCloneSuspected: ['A copied passkey was refused', '複製の疑いがあるパスキーの拒否'],
  identityLinked: ['Another service linked', '外部サービスとの連携'],
  identityUnlinked: ['Another service unlinked', '外部サービスとの連携の解除'],
};

export function whatHappened(t: Translate, { type, action }: AuditEntry): string {
  const words = WORDS[`${type}.${action}`] ?? WORDS[type];
  return words ? t(...words) : type;
}
