import { useEffect, useState } from 'react';
import { auth, t } from './auth.js';
import { Form } from './form.js';

export function Unverified() {
  return (
    <>
      <h2>{t('Verify your address', 'メールアドレスの確認')}</h2>
      <p>
        <a href="/dev/mails" target="_blank">
          {t(
            'Open the link in your mail, and come back.',
            'メールのリンクを開いてから、ここに戻ってください。',
          )}
        </a>
      </p>
      <Form button={t('I have opened it', 'リンクを開きました')} send={auth.state} />
    </>
  );
}

export function Member({ email }: { email: string }) {
  const [isOn, setOn] = useState<boolean>();
  const [setup, setSetup] = useState<{ svg?: string; secretKey?: string }>();
  const [codes, setCodes] = useState<string[]>();
  useEffect(() => void auth.twoFactor().then(({ data }) => setOn(data?.enabled)), []);

  async function begin(values: { password: string }) {
    const confirmed = await auth.confirmPassword(values);
    return confirmed.error ? confirmed : auth.enableTwoFactor();
  }

  return (
    <>
      <h2>{t(`Logged in as ${email}`, `${email} でログイン中`)}</h2>
      {(isOn || codes) && <p>{t('Two-factor is on.', '2段階認証は有効です。')}</p>}
      {codes ? (
        <>
          <p>{t('Keep these recovery codes.', 'このリカバリーコードを保管してください。')}</p>
          <pre>{codes.join('\n')}</pre>
        </>
      ) : setup?.svg ? (
        <>
          <p>
            {t(
              'Scan this in your authenticator app, or type the key.',
              '認証アプリで読み取るか、キーを入力してください。',
            )}
          </p>
          <img
            className="scan"
            alt={t('QR code', 'QRコード')}
            src={`data:image/svg+xml,${encodeURIComponent(setup.svg)}`}
          />
          <pre>{setup.secretKey}</pre>
          <Form
            fields={[['code', t('Code', 'コード'), 'one-time-code']]}
            button={t('Turn on', '有効にする')}
            send={(values) => auth.confirmTwoFactor(values)}
            onDone={({ recoveryCodes }) => setCodes(recoveryCodes)}
          />
        </>
      ) : (
        isOn === false && (
          <Form
            fields={[['password', t('Password', 'パスワード'), 'current-password']]}
            button={t('Set up two-factor', '2段階認証を設定')}
            send={begin}
            onDone={setSetup}
          />
        )
      )}
    </>
  );
}
