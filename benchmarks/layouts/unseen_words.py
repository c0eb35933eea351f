"""Other words for the same things, in English, Ukrainian and Russian, which `init` was not developed on.

They measure how it fares with a depot's own wording. If its vocabulary is extended from this list, write a new one.
"""

HEADERS = {
    "vehicle": (
        "Bonnet No|Fleet Ref|Asset Tag|Power Unit|VRN|Side number",
        "Одиниця техніки|Реєстраційний номер|Авто|№ вагона|Держномер",
        "Единица техники|Регистрационный номер|Автотранспорт|№ вагона|Госномер",
    ),
    "date": ("Operating date|On|Stamp|Txn Dt", "Дата операції|Коли|Станом на", "Дата операции|Когда|На дату"),
    "month": ("Calendar month|Accounting period|MM/YYYY", "Розрахунковий період", "Расчетный период"),
    "meter": (
        "Odo Rdg|Hub reading|Lifetime miles|Dash reading|Accumulated",
        "Поточні показники|Пробіг з початку експлуатації|Тахограф",
        "Текущие показания|Пробег с начала эксплуатации|Тахограф",
    ),
    "meter_out": ("Odo at start|Km before|First reading", "Одометр до|Спідометр зранку", "Одометр до|Спидометр утром"),
    "meter_in": (
        "Odo at finish|Km after|Second reading",
        "Одометр після|Спідометр ввечері",
        "Одометр после|Спидометр вечером",
    ),
    "distance": (
        "Vehicle miles|Kms done|Travelled|Actual km|Work done",
        "Фактичний пробіг|Виконано км|Шлях|Протяжність",
        "Фактический пробег|Выполнено км|Путь|Протяженность",
    ),
    "metres": ("canOdoMeters|odo_metres|Counter (m)", "Лічильник, м", "Счетчик, м"),
    "meter_kind": ("Meter name|Measured in|Gauge", "Вид лічильника|Параметр", "Вид счетчика|Параметр"),
    "left": ("Sign-on|Journey began|Dispatched", "Відправлення|Вихід на лінію", "Отправление|Выход на линию"),
    "returned": ("Sign-off|Journey ended|Parked", "Повернувся|Закінчення зміни", "Вернулся|Окончание смены"),
    "failed": (
        "Fault raised|Withdrawn|Into shop|Incident time|Grounded|Defected on",
        "Час відмови|Знято з лінії|Надійшов|Дата виникнення",
        "Время отказа|Снят с линии|Поступил|Дата возникновения",
    ),
    "restored": (
        "Cleared|Out of shop|Available again|Rectified|Job finished|Return to service",
        "Час усунення|Повернуто в роботу|Закінчено|Передано в експлуатацію",
        "Время устранения|Возвращен в работу|Закончен|Передан в эксплуатацию",
    ),
    "due": (
        "Expected back|Commit date|SLA",
        "Очікувана готовність|Контрольна дата",
        "Ожидаемая готовность|Контрольная дата",
    ),
    "closed": (
        "Paperwork closed|Costed|Archived",
        "Закрито бухгалтерією|Архівовано",
        "Закрыт бухгалтерией|Архивирован",
    ),
    "entered": ("Logged in system|Captured", "Занесено|Дата реєстрації", "Занесено|Дата регистрации"),
    "hours": ("Unavailable (hrs)|Elapsed h|Shop hours", "Перебування в ремонті, год", "Нахождение в ремонте, ч"),
    "minutes": ("Unavailable (min)|OOS minutes|Mins lost", "Втрачений час, хв", "Потерянное время, мин"),
    "fault": (
        "Driver's report|Condition found|Concern|Write-up|Repair notes",
        "Зауваження|Суть проблеми|Перелік робіт",
        "Замечания|Суть проблемы|Перечень работ",
    ),
    "order": ("Repair Order|Case|Task ID|Worksheet", "Замовлення|Код звернення", "Заказ|Код обращения"),
    "kind": (
        "Reason code|Work class|Job origin|Maint Type",
        "Тип робіт|Підстава|Вид ремонту",
        "Тип работ|Основание|Вид ремонта",
    ),
    "order_status": ("Job state|Lifecycle|Result", "Статус документа|Результат", "Статус документа|Результат"),
    "status": ("Vehicle status|Readiness|Position", "Стан ТЗ|Перебування", "Состояние ТС|Нахождение"),
    "changed": ("Event time|Valid from|Set at", "Час події|Діє з", "Время события|Действует с"),
    "labor": ("Mechanic hours|Billed hrs", "Людино-години", "Человеко-часы"),
    "cost": ("Job cost|Extended price|GBP|Outlay", "Загальна сума|Ціна робіт і деталей", "Общая сумма|Расходы"),
    "breakdown": (
        "Broke down?|Was a failure|Corrective",
        "Аварійна зупинка|Несправність?",
        "Аварийная остановка|Неисправность?",
    ),
    "incident": ("Delay type|Occurrence|Classification", "Тип затримки|Що сталося", "Тип задержки|Что случилось"),
    "riders": ("Boardings|Occupancy", "Наповнення", "Наполнение"),
    "driver": ("Chauffeur|Badge holder", "Шофер|Працівник", "Шофер|Сотрудник"),
    "mechanic": ("Engineer|Worked by", "Ремонтник|Працівник", "Ремонтник|Сотрудник"),
    "total": ("Annual|Overall", "Підсумок|Сумарно", "Итог|Суммарно"),
}

VALUES = {
    "kinds": (
        "Running repair,Road failure,Scheduled maintenance|UNS,BKD,SCH|Driver defect,Tow-in,Periodic inspection|"
        "Corrective maintenance,Emergency repair,Preventative maintenance",
        "Непланові роботи,Відмова на лінії,Планові роботи|Поточний,Аварійно-відновлювальний,Сезонне обслуговування",
        "Неплановые работы,Отказ на линии,Плановые работы|Текущий,Аварийно-восстановительный,Сезонное обслуживание",
    ),
    "order_states": (
        "Work complete,Voided|CLSD,CNCL|Approved,Aborted",
        "Виконаний,Скасований|Готово,Недійсний",
        "Исполнен,Отменён|Готово,Недействителен",
    ),
    "states": (
        "Fit for service,Unfit,Servicing|In traffic,Under repair,Preventive work|Working,Broken,Routine check",
        "Придатний,На ремонті,Планове ТО|У рейсі,Відмова,Регламент",
        "Годен,Ремонтируется,Плановое ТО|В рейсе,Отказ,Регламент",
    ),
    "marks": ("yes,|x,|T,F", "1,|Так,Ні", "1,|Да,Нет"),
    "incidents": (
        "Vehicle defect,Roadworks,Driver shortage,Protest,Flooding|"
        "Mechanical failure,Detour,Disturbance,Snow,Investigation",
        "Відмова техніки,Дорожні роботи,Немає водія,Ожеледиця,Повітряна тривога",
        "Отказ техники,Дорожные работы,Нет водителя,Гололед,Объезд",
    ),
    "meters": ("Kilometres,Run hours|Odometer km,Engine hrs", "кілометри,години", "километры,часы"),
    "service": ("Lubrication and fluids|90-day PM", "Регламентна заміна рідин", "Регламентная замена жидкостей"),
    "heading": ("Asset: {}|No. {}|{} - city bus", "Машина {}|Борт {}", "Машина {}|Борт {}"),
    "subtotal": ("Vehicle total|Sub-total {}", "Усього|Разом за {}", "Итог|Итого за {}"),
    "usage_file": ("Fleet kms|Operations|Usage summary", "Облік пробігу|Експлуатація", "Учет пробега|Эксплуатация"),
    "workshop_file": ("Shop history|Engineering|Fault book", "Облік ремонтів|Гараж", "Учет ремонтов|Гараж"),
}
