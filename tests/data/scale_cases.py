"""Answer scales in their true order, and lists that have none. All are model-labelled."""


def _lists(text):
    return [[label.strip() for label in line.split(" | ")] for line in text.strip().splitlines()]


ORDERED = _lists("""
Hiç memnun değilim | Memnun değilim | Kararsızım | Memnunum | Çok memnunum
İlkokul | Ortaokul | Lise | Üniversite
Совершенно не согласен | Скорее не согласен | Скорее согласен | Полностью согласен
Меньше года | 1–3 года | Больше 3 лет
Zdecydowanie się nie zgadzam | Raczej się nie zgadzam | Raczej się zgadzam | Zdecydowanie się zgadzam
全くそう思わない | あまりそう思わない | どちらともいえない | ややそう思う | とてもそう思う
15分未満 | 15分以上30分未満 | 30分以上1時間未満 | 1時間以上
전혀 그렇지 않다 | 그렇지 않다 | 보통이다 | 그렇다 | 매우 그렇다
월 1회 미만 | 월 2~3회 | 주 2~3회
غير موافق بشدة | غير موافق | محايد | موافق | موافق بشدة
less_than_1_month | 1_3_months | 4_6_months | more_than_1_year
Very unsafe | Somewhat unsafe | Neither safe nor unsafe | Somewhat safe | Very safe
Not at all useful | Slightly useful | Moderately useful | Very useful | Extremely useful
Not worried at all | Not too worried | Fairly worried | Very worried
Not at all | Somewhat stressful | Very stressful
Not at all | Not very | Somewhat | Very
Very ineffective | Ineffective | Neutral | Effective | Very effective
Very irresponsible | Irresponsible | Responsible
Very difficult | Somewhat difficult | Somewhat easy | Very easy
Not at all difficult | Slightly difficult | Very difficult
Very unfavorable | Unfavorable | Favorable | Very favorable
Highly dissatisfied | Dissatisfied | Neutral | Satisfied | Highly satisfied
Not at all | Not much | Some | A lot
No confidence | Not much confidence | Some confidence | A great deal of confidence
Very bad job | Bad job | Good job | Very good job
Much worse | Somewhat worse | About the same | Somewhat better | Much better
Too little | About right | Too much
Extremely liberal | Liberal | Slightly liberal | Moderate | Slightly conservative | Conservative
Strongly oppose | Somewhat oppose | Somewhat favor | Strongly favor
Definitely not | Probably not | Might or might not | Probably yes | Definitely yes
Low income | Middle income | High income
a) Never | b) Rarely (once a year) | c) Often
Strongly disagree (1) | Disagree (2) | Agree (3)
Never | Less than once a week | Once a week | A few times a week | Every day
Never | Less often | Once a year | Once or twice a month | 2-3 times a week | Several times a day
Once a month | Every two weeks | More than once a week | Daily
Less than high school | High school | Junior college | Bachelor | Graduate
Some high school | High school diploma or GED | Some college | Bachelor's degree | Master's degree | PhD
No formal schooling | Some primary schooling | Primary school completed | Secondary | University
Less than $30k | $30-60k | $60-90k | $90k or more
£0 - £9,999 | £10,000 - £19,999 | Over £20,000
Under 500,000 | 500,000 to 1 million | More than 1 million
1 employee | 2 to 5 employees | 6 to 30 employees | 31 or more employees
Less than a year | 1 ~ 2 years | 2 ~ 6 years | 6 years or more
Less than 6 months | 6 months to a year | 1-3 years | More than 3 years
None | Less than 1 hour | 1-2 hours | 3+ hours
None | One | Two | Three or more
-10 to -6 | -5 to 0 | 1 to 5
0% | 1-25% | 26-50% | 51% or more
Nunca | Casi nunca | A veces | Casi siempre | Siempre
Muy en desacuerdo | En desacuerdo | Ni de acuerdo ni en desacuerdo | De acuerdo | Muy de acuerdo
Nada satisfecho/a | Poco satisfecho/a | Bastante satisfecho/a | Muy satisfecho/a
Muy insegura | Algo insegura | Algo segura | Muy segura
Muy mala | Mala | Regular | Buena | Muy buena
Sin estudios | Primaria incompleta | Primaria completa | Secundaria | Universitaria
Menos de 500 € | De 500 a 999 € | De 1.000 a 1.999 € | 2.000 € o más
Nunca | Una vez al mes | Varias veces por semana | Todos los días
20 a 34 anos | 35 a 49 anos | 50 a 64 anos | 65 anos ou mais
Discordo totalmente | Discordo | Não concordo nem discordo | Concordo | Concordo totalmente
Nada importante | Pouco importante | Importante | Muito importante
Péssimo | Ruim | Regular | Bom | Ótimo
Ensino fundamental incompleto | Ensino fundamental completo | Ensino médio | Ensino superior
Até 1 salário mínimo | Mais de 1 até 3 salários mínimos | Mais de 3 salários mínimos
Até R$ 1.000,00 | De R$ 1.000,01 a R$ 3.000,00 | Acima de R$ 3.000,00
Pas du tout d'accord | Plutôt pas d'accord | Plutôt d'accord | Tout à fait d'accord
Pas du tout satisfait(e) | Peu satisfait(e) | Assez satisfait(e) | Très satisfait(e)
Jamais | Rarement | Parfois | Souvent | Toujours
Très mauvaise | Mauvaise | Moyenne | Bonne | Très bonne
Moins de 25 ans | De 25 à 49 ans | 50 ans et plus
Moins de 1 000 € | De 1 000 à moins de 2 000 € | 2 000 € ou plus
Stimme überhaupt nicht zu | Stimme eher nicht zu | Teils/teils | Stimme eher zu | Stimme voll und ganz zu
Trifft gar nicht zu | Trifft eher nicht zu | Trifft eher zu | Trifft voll zu
Sehr unzufrieden | Eher unzufrieden | Weder noch | Eher zufrieden | Sehr zufrieden
Nie | Seltener | Mehrmals im Monat | Einmal pro Woche | Täglich
Unter 1.000 Euro | 1.000 bis unter 2.500 Euro | 2.500 Euro und mehr
Kein Abschluss | Hauptschulabschluss | Mittlere Reife | Abitur | Hochschulabschluss
Sangat tidak setuju | Tidak setuju | Kurang setuju | Setuju | Sangat setuju
Sangat tidak nyaman | Tidak nyaman | Netral | Nyaman | Sangat nyaman
Tidak pernah | Jarang | Kadang-kadang | Sering | Selalu
SD | SMP | SMA/SMK | D3 | S1 | S2
< Rp 1.000.000 | Rp 1.000.000 - Rp 3.000.000 | > Rp 3.000.000
Kurang dari 1 juta | 1-3 juta | Lebih dari 3 juta
非常不同意 | 不同意 | 一般 | 同意 | 非常同意
很不满意 | 不太满意 | 一般 | 比较满意 | 非常满意
完全不担心 | 不太担心 | 比较担心 | 非常担心
从不 | 很少 | 有时 | 经常 | 总是
小学及以下 | 初中 | 高中/中专 | 大专 | 本科 | 硕士及以上
18岁以下 | 18~25岁 | 26~30岁 | 31岁以上
3000元以下 | 3000-5000元 | 5000-1万元 | 1万元以上
从不 | 每月1-2次 | 每周一次 | 每周几次 | 每天
Per niente d'accordo | Poco d'accordo | Abbastanza d'accordo | Molto d'accordo
Helemaal oneens | Oneens | Neutraal | Eens | Helemaal eens
Do not trust at all | Do not trust very much | Trust somewhat | Trust completely
No risk | Slight risk | Moderate risk | Great risk
Much too slow | A bit too slow | Just right | A bit too fast | Much too fast
Below expectations | Meets expectations | Exceeds expectations
Never | Every other week | Every other day | Daily
Less than a year ago | 1-2 years ago | More than 2 years ago
Ha disminuido mucho | Ha disminuido algo | Ha permanecido igual | Ha aumentado algo
Certamente não | Provavelmente não | Talvez | Provavelmente sim
Baccalauréat | Bac+2 | Bac+3 | Bac+5 et plus
S'est beaucoup dégradée | S'est un peu dégradée | Est restée stable | S'est un peu améliorée
Schlecht | Ganz gut | Gut | Sehr gut
Keine Sorgen | Einige Sorgen | Große Sorgen
STS | TS | S | SS
没有影响 | 影响较小 | 影响一般 | 影响较大 | 影响很大
""")

UNORDERED = _lists("""
Democrat | Independent | Republican
Married | Unmarried | Widowed
Employed | Unemployed | Not employed
Dependent | Independent | Neither
Upper Egypt | Middle Egypt | Lower Egypt
Site 1 | Site 2 | Site 3
Full-time | Part-time | Not working
Somewhat difficult | Very difficult | Extremely difficult
Not at all important | Somewhat important | Neutral | Very important
Very happy | Very tired | Very busy
Agree | Disagree | It depends
Yes | No | Other
College | University | Vocational
500-900 | 1-2 lakh | 3-5 lakh
500-999 | 1.000-1.999 | 2.000-2.999
500 g | 1 kg | 2 kg
$1-5 | €6-10 | £11-20
1-2 uger | 3-4 dage | 5-6 år
Soltero | Casado | Viudo
北京 | 上海 | 广东
1-2 | 3-4 | Other
N | S
Less than a year ago | 1-2 years ago | More than 2 years ago | Never
Hace menos de 1 año | Hace 1 a 2 años | Hace más de 2 años | Nunca
Nicht gut | Ganz gut | Sehr gut
""")

NON_ANSWERS = _lists("""
[VOL. DO NOT READ] Don't know/Refused | Not applicable (8) | DK/NA | 99. Refused (VOL.) | Prefer not to say
No sabe / No contesta | NS/NC | (NO LEER) No responde | Não sabe | Não se aplica | Recusa
Ne sait pas | Refusé | Non applicable | NSP (ne pas citer) | Weiß nicht | Keine Angabe | -9 verweigert
Non so | Non risponde | Weet niet | Geen antwoord | Tidak tahu | Menolak menjawab | 不知道 | 拒绝回答 | 【不读】不适用
I'd rather not answer | Do not wish to disclose | Unable to rate | Tidak mau menjawab | 不方便透露
""")

ANSWERS = _lists("""
No sabe leer ni escribir | Neutral/No opinion | None | Never | No | Trifft nicht zu | Tidak pernah | 不同意 | Nap time
Refused treatment | Don't know him well | Do not wish to work
""")
